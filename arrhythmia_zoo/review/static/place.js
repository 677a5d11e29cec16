// The one record of what is shown and what is selected. Commands change it, and then the page is drawn from it.

const KEPT_EDITS = 200;

export const place = {
  screen: "overview",
  tab: "overview", // which an open set of beats goes back to
  // The part that the keys act on. While it is the "list", the strip shows the list's current item.
  // Whatever moves the strip by itself makes it the "strip".
  part: "list",
  middleS: 0,
  lengthS: 10,
  gain: 1,
  marches: false,
  wanted: null, // what the arrows look for
  fromS: 0, // the selection, some of which is always in view. The cursor is at `toS`.
  toS: 0,
  selected: null, // its kind, if it is a finding
  kind: null, // of the findings that are listed
  finding: 0,
  group: 0,
  stamp: null, // of that group, by which it is found again when the cards change their order
  members: null,
  plotReachS: "Infinity",
  plotLabel: "",
};

let [name, ofEdits] = [null, []];

/** Take up the place that this tab had in a review. False if it had none. */
export function restorePlace(review) {
  name = review;
  const kept = JSON.parse(sessionStorage.getItem(name));
  ofEdits = kept?.ofEdits ?? [];
  Object.assign(place, kept?.place);
  return Boolean(kept);
}

export function keepPlace() {
  if (name) sessionStorage.setItem(name, JSON.stringify({ place, ofEdits }));
}

/** `state` is the review's after an edit. Its undo and redo go back to where it was made. */
export function noteEdit({ edits, undo }) {
  ofEdits = [...ofEdits.filter((each) => each.edits < edits), { edits, undo, place: structuredClone(place) }].slice(-KEPT_EDITS);
}

export function returnToEdit({ edits, undo }) {
  Object.assign(place, structuredClone(ofEdits.find((each) => each.edits === edits && each.undo === undo)?.place));
}

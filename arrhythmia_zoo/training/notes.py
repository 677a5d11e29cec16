"""What each card says about the choices behind a model: where it differs from its paper, and why."""

_SHORT_RUN = (
    "The run is far shorter than the paper's, to fit two CPU cores. It makes up for that with a warm-up and a "
    "cosine decay of the rate, and each epoch draws a fresh subset that favours beats near a class boundary."
)
_UNIT_FREE = (
    "Each half hour of signal is scaled by its own size, so that any unit works. The paper's network sees one "
    "database and needs no such step. Polarity is not corrected: give it lead II the right way up."
)
_WAVELET = (
    "The paper does not give its denoising in full. Here a Daubechies-6 transform drops everything below 0.7 Hz "
    "and soft-thresholds the two finest levels."
)

WARPED = "Training stretches, shifts and scales each beat a little, which the paper does not."
ECTOPYNET = (
    "It compares each beat with the patient's own running template and with 23 earlier and up to 8 later beats. "
    "It looks at most 5.5 s ahead.",
    "Q means paced, or, with qrsnet, in unreadable signal. F is rare in the training data and is seldom found.",
    "Beats in atrial fibrillation count as N, but some come out as S. A sudden, regular run above 120 bpm is S, so a "
    "flutter with regular conduction can come out as S too. A tachycardia that is under way when the signal starts "
    "comes out as N.",
    "`confidence` is calibrated by a temperature, fitted on the held-out SVDB patients of two folds.",
    "It reads one lead. A V beat that looks normal in that lead is called S or N.",
    "Training adds nstdb's noise, mixes leads, changes rates, jitters positions, and lays the training patients' "
    "own beats out in synthetic rhythms.",
    "Where LUDB is trained on, its beats take their class from the record's diagnosis: paced, or N if the record "
    "has no extrasystole.",
    "The validation patients join the training set halfway, which is where the validation curve ends.",
)
QRSNET = (
    "Its output has a row for each 1/16 s: a beat logit, the beat's offset in 1/128 s, and an unreadability logit.",
    "Training adds the first 60% of nstdb's noise records, synthetic noise, pauses, tall T waves and gain steps, "
    "on every lead at hand. It has never seen SVDB.",
    "Ventricular flutter has no beats to find, and was trained as unreadable signal. Unreadable does not mean "
    "harmless.",
    "The validation patients join the training set halfway, which is where the validation curve ends.",
)
DDCNN = (
    "The paper leaves open the pooling (here a global average), the dense width (32) and which RR intervals are "
    "joined in (the one before and the one after).",
    "Each window has its median taken off, and is not otherwise filtered.",
    "Training stretches, shifts and scales each beat and adds noise, which the paper does not. Where the RR intervals "
    "are used, it centres and widens them, and that scaling is then folded into the dense layer.",
    _UNIT_FREE,
    _SHORT_RUN,
)
CLSM = (
    "Algorithm 1 as printed gives 49 of the 51 values and can loop for ever. Here every neighbour is filled, and "
    "an S interval that no normal one exceeds by 0.1 s is never picked.",
    "Intervals past the ends of a recording, or across a gap, are its median interval, so every beat gets a label.",
    "CLSM is trained for four epochs with a decaying rate, where the paper keeps the rate at 0.001.",
    "Augmentation makes half of the training set S, so the S logit is lowered after training, by `logit_offsets` in "
    "model.json. It is as if the paper's network had to be about 95% sure. The amount was chosen on DS1's folds.",
    "CLSM calls many N beats in atrial fibrillation S: docs/results.md has the figures and the cause.",
)
CASCADE = (
    "The two steps are trained apart, and are the folders `ddcnn` and `clsm` inside this one. The probability of "
    "DDCNN's N-or-S bundle is shared out as CLSM says, so that the five outputs sum to 1.",
    *DDCNN,
    *CLSM,
)
CAB = (
    "The 320 samples go in as 4 steps of 80. The paper does not say, and one sample a step is too slow for a CPU. "
    "`build_cab(samples_per_step=1)` is the literal reading.",
    "The GAN's widths are ours. It sees only training beats, and every figure is on real beats. The paper "
    "generates before it splits, so its test set holds synthetic beats.",
    "As in the paper, escape beats (`e`, `j`) are trained as S. The DS2 figures count them as N.",
    _WAVELET,
    _UNIT_FREE,
    _SHORT_RUN,
)
RESNET = (
    "Table 4's shapes decide where its columns disagree: block 1's shortcut has stride 1, and the average pool is "
    "global. The shortcut and the last convolution of a block share one ReLU, as in equation 6.",
    "It sees no RR intervals, so it finds few S beats in new patients.",
    _WAVELET,
    _UNIT_FREE,
    _SHORT_RUN,
)
SUN = (
    "Its classes are the paper's five, not AAMI's. In the DS2 figures NSR, LBBB and RBBB count as N, APB as S and "
    "PVC as V.",
    "The paper leaves open where pooling and squeeze-and-excitation sit (here after each of blocks 2 to 5) and the "
    "dense widths. The GRU runs over the 14 steps that this leaves of one beat.",
    "Where `--augment` grows a class, as for dataset B, the log of that growth is taken off its logit after training. "
    "The paper tests on balanced beats and needs no such step.",
    _WAVELET,
    _UNIT_FREE,
    _SHORT_RUN,
)
QRS_LSTM = (
    "Each LSTM step takes 24 samples, for speed; the output still labels every sample. "
    "`build_qrs_lstm(samples_per_step=1)` is the literal reading.",
    "Q and S are the QRS onset and offset as marked in LUDB, on all twelve leads. Each mark is widened to 7 samples.",
    "LUDB has few ectopic beats and little noise, so qrsnet is the better detector for Holter recordings.",
)
MULTI_INPUT = (
    "Its labels are WFDB symbols. The paper lists premature ventricular contraction twice; the second is taken to "
    "be R-on-T (`r`). Only mitdb is trained on, which has no `r` and two `S` beats, so those two are not learnt.",
    "The VGG widths are ours: five blocks of one 3 x 3 convolution each. The 3000 samples go to the Bi-LSTM as 15 "
    "steps of 200; `build_multi_input(samples_per_step=1)` is the literal reading.",
    "Label shuffling makes all classes equally likely in training, so rare classes are called far too often.",
    "Q and S points always come from qrs_lstm, also where the R peaks are given.",
    "The run is short, to fit two CPU cores: each epoch draws 600 beats of each class.",
    _UNIT_FREE,
)

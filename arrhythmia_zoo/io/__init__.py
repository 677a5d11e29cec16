"""Files in, as a Recording; Beats out, as files."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={
        "io.beats": "beats",
        "io.encoding": "io.text",
        "io.multirate": "io.grid",
        "io.plain_tables": "io.wording",
        "io.picture": "report.picture",
        "io.recording": "recording",
        "io.rhythm": "analysis.patterns",
        "io.strip": "report.strip",
        "io.summary": "analysis.summary",
        "io.devices.apple_watch": "io.devices.watches",
        "io.devices.fitbit": "io.devices.watches",
        "io.devices.withings": "io.devices.watches",
        "io.hospital.muse": "io.hospital.library",
        "io.hospital.scp_bimodal": "io.hospital.scp",
        "io.table.assemble": "io.table.read",
        "io.table.first_row": "io.table.layout",
        "io.table.impostors": "io.table.not_ecg",
        "io.table.start": "io.dates",
        "io.table.store": "io.table.samples",
        "io.table.text": "io.text",
    },
    names={"io.source:Source": "io.source:InputFile"},
)

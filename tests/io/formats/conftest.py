"""Writers for each format, made from its documentation. Every file names a patient, who must never show."""

import base64
import binascii
import gzip
import io
import json
import struct
import zipfile
import zlib

import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly

PATIENT = "Zyxwmann"
SCP_CODES = {"I": 1, "II": 2, "V1": 3, "V2": 4, "V5": 7, "III": 61, "aVR": 62}


def _bits(text):
    return int(text.ljust(-(-len(text) // 8) * 8, "0"), 2).to_bytes(-(-len(text) // 8))


def _huffman(value):
    """SCP-ECG's default table."""
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + str(int(value < 0)) * bool(value)
    return f"1111111110{value & 255:08b}" if abs(value) < 128 else f"1111111111{value & 65535:016b}"


def _xli(lead):
    """Philips' compression: second differences, high bytes before low bytes, then LZW with 10-bit codes."""
    residuals = 2 * lead[1:-1] - lead[:-2] - lead[2:]
    words = np.r_[lead[:2], residuals[1:] + 64, 64].astype(">i2").view(np.uint8)
    table, codes, word = {bytes([i]): i for i in range(256)}, [], b""
    for byte in (bytes([each]) for each in (*words[::2], *words[1::2])):
        if word + byte not in table:
            codes.append(table[word])
            if len(table) < 1023:
                table[word + byte] = len(table)
            word = b""
        word += byte
    body = _bits("".join(f"{code:010b}" for code in (*codes, table[word], 1023)))
    return struct.pack("<ihh", len(body), 1, residuals[0]) + body


class Writers:
    """Each takes leads as {name: counts}, at 500 Hz and 5 µV a count, from 2024-03-09 22:15:00, and gives bytes."""

    patient = PATIENT

    def kardia(self, leads):
        def block(name, body):
            data = name + struct.pack("<I", len(body)) + body
            return data + struct.pack("<I", sum(data))

        marks = dict(zip(["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2"], " 2345678", strict=True))
        blocks = [block(b"info", f"{'2024-03-09T22:15:00.000+10:00':\0<32}{PATIENT:\0<232}".encode())]
        blocks += [block(b"fmt ", struct.pack("<BHHBH", 1, 500, 5000, 2, 0)), block(b"avg ", bytes(90))]
        blocks += [block(f"ecg{marks[name]}".encode(), lead.astype("<i2").tobytes()) for name, lead in leads.items()]
        return b"ALIVE\0\0\0\4\0\0\0" + b"".join(blocks) + block(b"ann ", bytes(10))

    def ishne(self, leads, order="<", counts_all=False):
        counts, header = np.column_stack(list(leads.values())), bytearray(522) + b"comment"
        codes = [{"I": 5, "II": 6, "V1": 11, "X": 2}.get(name, 0) for name in leads]
        struct.pack_into(f"{order}4i", header, 10, 7, counts.size if counts_all else len(counts), 522, 529)
        header[68 : 68 + len(PATIENT)] = PATIENT.encode()
        struct.pack_into(f"{order}9h", header, 138, 9, 3, 2024, 1, 4, 2024, 22, 15, 0)
        struct.pack_into(f"{order}13h", header, 156, len(codes), *codes, *[-9] * (12 - len(codes)))
        struct.pack_into(f"{order}12h", header, 206, *[5000] * 12)
        struct.pack_into(f"{order}h", header, 272, 500)
        header[:10] = b"ISHNE1.0" + struct.pack("<H", binascii.crc_hqx(header[10:], 0xFFFF))
        return bytes(header) + counts.astype(f"{order}i2").tobytes()

    def scp(self, leads, huffman=True, differences=2, peaks=(), factor=1):
        """With ``peaks``, the beat at the first is subtracted at each. With ``factor``, the rest is thinned."""

        def stored(lead):
            rest = lead.copy()
            for peak in peaks:
                rest[peak - 100 : peak + 100] -= lead[peaks[0] - 100 : peaks[0] + 100]
            pieces = np.split(rest, [edge for peak in peaks for edge in (peak // 4 * 4 - 40, peak // 4 * 4 + 60)])
            means = [x if i % 2 else x.reshape(-1, factor).mean(axis=1).round() for i, x in enumerate(pieces)]
            return np.concatenate(means).astype(int)

        def signals(rows, interval_us, is_bimodal):
            data = list(map(coded, rows))
            sizes = struct.pack(f"<{len(data)}H", *map(len, data))
            return struct.pack("<HHBB", 5000, interval_us, differences, is_bimodal) + sizes + b"".join(data)

        def coded(lead):
            values = np.r_[lead[:differences], np.diff(lead, differences)]
            return _bits("".join(map(_huffman, values.tolist()))) if huffman else values.astype("<i2").tobytes()

        def section(number, body):
            body += bytes(len(body) % 2)
            data = struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG" * (number == 0)) + body
            return struct.pack("<H", binascii.crc_hqx(data, 0xFFFF)) + data

        tags = {0: PATIENT.encode() + b"\0", 25: struct.pack("<HBB", 2024, 3, 9), 26: bytes([22, 15, 0]), 255: b""}
        bodies = {
            1: b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in tags.items()),
            2: struct.pack("<H", 19999) * huffman,
            3: bytes([len(leads), 4 + bool(peaks) + 8 * len(leads)])
            + b"".join(struct.pack("<IIB", 1, len(x), SCP_CODES[n]) for n, x in leads.items()),
            6: signals(map(stored, leads.values()), 2000 * factor, factor > 1),
        }
        if peaks:
            bodies[4] = struct.pack("<3H", 400, 101, len(peaks))
            bodies[4] += b"".join(struct.pack("<H3I", 0, peak - 99, peak + 1, peak + 100) for peak in peaks)
            bodies[4] += b"".join(struct.pack("<2I", peak // 4 * 4 - 39, peak // 4 * 4 + 60) for peak in peaks)
            bodies[5] = signals((lead[peaks[0] - 100 : peaks[0] + 100] for lead in leads.values()), 2000, False)
        sections = [section(number, bodies[number]) if bodies.get(number) else b"" for number in range(1, 12)]
        sizes = [136, *map(len, sections)]
        pointers = (struct.pack("<HII", i, size, (7 + sum(sizes[:i])) * bool(size)) for i, size in enumerate(sizes))
        record = struct.pack("<I", 6 + sum(sizes)) + section(0, b"".join(pointers)) + b"".join(sections)
        return struct.pack("<H", binascii.crc_hqx(record, 0xFFFF)) + record

    def philips(self, leads, compressed=True):
        data = b"".join(_xli(lead) if compressed else lead.astype("<i2").tobytes() for lead in leads.values())
        return f"""<?xml version="1.0" encoding="utf-16"?><restingecgdata xmlns="http://www3.medical.philips.com">
            <documentinfo><documenttype>PhilipsECG</documenttype><documentversion>1.04</documentversion></documentinfo>
            <dataacquisition date="2024-03-09" time="22:15:00"/>
            <patient><generalpatientdata><name><lastname>{PATIENT}</lastname></name></generalpatientdata></patient>
            <waveforms><parsedwaveforms {'compression="XLI"' * compressed} dataencoding="Base64" resolution="5"
            durationperchannel="{2 * len(leads["II"])}" samplespersecond="500" leadlabels="{" ".join(leads)}"
            >{base64.encodebytes(data).decode()}</parsedwaveforms></waveforms></restingecgdata>""".encode("utf-16")

    def muse(self, leads):
        def waveform(kind, length):
            data = {name: lead[:length].astype("<i2").tobytes() for name, lead in leads.items()}
            return f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>500</SampleBase>" + "".join(
                f"<LeadData><LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit><LeadID>{name.upper()}</LeadID>"
                f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadDataCRC32>{zlib.crc32(each)}</LeadDataCRC32>"
                f"<WaveFormData>{base64.encodebytes(each).decode()}</WaveFormData></LeadData>"
                for name, each in data.items()
            )

        return f"""<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd"><RestingECG>
            <PatientDemographics><PatientLastName>Jörg {PATIENT}</PatientLastName></PatientDemographics>
            <TestDemographics><AcquisitionTime>22:15:00</AcquisitionTime><AcquisitionDate>03-09-2024</AcquisitionDate>
            </TestDemographics>{waveform("Median", 600)}</Waveform>{waveform("Rhythm", None)}</Waveform>
            </RestingECG>""".encode("latin-1")

    def hl7(self, *strips, relative=False):
        def strip(minute, leads):
            head = f'"{minute * 60}" unit="s"' if relative else f'"2024030922{15 + minute}00.000"'
            clock = f'<code code="TIME_{"RELATIVE" if relative else "ABSOLUTE"}"/><value><head value={head}/>'
            sequences = [f'{clock}<increment value="2" unit="ms"/></value>'] + [
                f'<code code="MDC_ECG_LEAD_{name.upper()}"/><value><origin value="0.05" unit="mV"/>'
                f'<scale value="5" unit="uV"/><digits>{" ".join(map(str, lead - 10))}</digits></value>'
                for name, lead in leads.items()
            ]
            inside = "".join(f"<component><sequence>{each}</sequence></component>" for each in sequences)
            return f"<component><sequenceSet>{inside}</sequenceSet></component>"

        return f"""<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name><component><series><code code="RHYTHM"/>
            <effectiveTime><low value="20240309221500"/></effectiveTime>{"".join(map(strip, range(9), strips))}
            <derivation><derivedSeries><code code="REPRESENTATIVE_BEAT"/>{strip(0, {"II": np.arange(9)})}
            </derivedSeries></derivation></series></component></AnnotatedECG>""".encode()

    def dicom(self, *strips, syntax="1.2.840.10008.1.2.1", **fields):
        pydicom = pytest.importorskip("pydicom")

        def item(**fields):
            dataset = pydicom.Dataset()
            dataset.update(fields)
            return dataset

        def group(label, leads):
            counts = np.column_stack(list(leads.values())).astype(">i2" if syntax.endswith(".2.2") else "<i2")
            channels = [
                item(
                    ChannelSourceSequence=[item(CodeValue=f"2:{SCP_CODES[name]}", CodeMeaning="Ableitung")],
                    ChannelSensitivity=2.5,
                    ChannelSensitivityCorrectionFactor=2,
                    ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
                )
                for name in leads
            ]
            return item(
                MultiplexGroupLabel=label,
                NumberOfWaveformChannels=len(leads),
                NumberOfWaveformSamples=len(counts),
                SamplingFrequency=500,
                ChannelDefinitionSequence=channels,
                WaveformBitsAllocated=16,
                WaveformSampleInterpretation="SS",
                WaveformData=counts.tobytes(),
                **fields,
            )

        dataset = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2.3", PatientName=PATIENT)
        dataset.AcquisitionDateTime = "20240309221500+0100"
        dataset.WaveformSequence = [group("MEDIAN BEAT", {"II": np.arange(600)}), *(group("RHYTHM", x) for x in strips)]
        dataset.file_meta = pydicom.dataset.FileMetaDataset(item(TransferSyntaxUID=syntax))
        pydicom.dcmwrite(file := io.BytesIO(), dataset, enforce_file_format=True)
        return file.getvalue()

    def withings(self, *strips):
        rows = (
            f'2024-03-{9 + i:02}T22:15:00+01:00,Electrocardiogram,500,1,1,"{",".join(map(str, 5 * x["I"]))}",,{PATIENT}'
            for i, x in enumerate(strips)
        )
        return "\n".join(["date,type,frequency,duration,wearposition,signal,assessment,doctor_name", *rows]).encode()

    def fitbit(self, leads):
        samples = "  ".join(map(str, leads["I"]))
        return f"id,reading_time,waveform_samples\n{PATIENT},Sat Mar 09 22:15:00 UTC 2024,[{samples} ]\n".encode()

    def movesense(self, leads):
        packets = leads["I"][: len(leads["I"]) // 16 * 16].reshape(-1, 16).tolist()
        data = [{"ecg": {"Samples": samples, "Timestamp": 9000 + 32 * i}} for i, samples in enumerate(packets)]
        return json.dumps({"user": PATIENT, "data": data}).encode()

    def packets(self, leads):
        packets = leads["I"][: len(leads["I"]) // 25 * 25].reshape(-1, 25).tolist()
        return "".join(["who,ms,ecg\n", *(f'{PATIENT},{50 * i},"{x}"\n' for i, x in enumerate(packets))]).encode()

    def apple(self, leads, name=PATIENT):
        keys = f"Name,{name}\nGeburtstag,01.01.1980\nAufzeichnungsdatum,2024-03-09 22:15:00 +0100\n"
        keys += "Messrate,511,562 Hertz\n\n\nAbleitung,Ableitung I\nEinheit,µV\n\n"
        return (keys + "".join(f"{5 * value + 0.057:.3f}\n".replace(".", ",") for value in leads["I"])).encode()

    def frame(self, leads):
        times = pd.date_range("2024-03-09 22:15", periods=len(leads["I"]), freq="2ms", name="time")
        return pd.DataFrame({f"{name} (mV)": lead / 200 for name, lead in leads.items()}, times)

    def parquet(self, leads):
        return self.frame(leads).assign(patient=PATIENT).to_parquet()

    def xlsx(self, *strips):
        with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as book:
            pd.DataFrame({"Name": [PATIENT]}).to_excel(book, sheet_name="Notes")
            for i, leads in enumerate(strips):
                self.frame(leads).to_excel(book, sheet_name=f"{PATIENT} {i}", startrow=2, startcol=1)
        return file.getvalue()

    def npz(self, leads):
        np.savez_compressed(file := io.BytesIO(), fs=500, name=PATIENT, start="2024-03-09T22:15", **leads)
        return file.getvalue()

    def zip(self, files, method=zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
            for name, data in files.items():
                archive.writestr(zipfile.ZipInfo(name), data, method)
        return file.getvalue()

    def zipped(self, leads):
        return self.zip({"a/holter.ecg": self.ishne(leads)})

    def gzipped(self, leads):
        return gzip.compress(self.frame(leads).to_csv().encode(), mtime=0)


@pytest.fixture(scope="session")
def write():
    for package in ("ecgdatakit", "openpyxl", "pyarrow", "pydicom"):
        pytest.importorskip(package)
    return Writers()


@pytest.fixture(scope="session")
def leads(ecg):
    """Ten real seconds for each of three leads, as counts."""
    counts = np.round(200 * resample_poly(ecg[:10_800], 25, 18)).astype(int)
    return dict(zip(["I", "II", "V1"], counts.reshape(3, -1), strict=True))


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """save(bytes) gives a path whose name does not tell the format."""

    def save(data, name="recording"):
        path = tmp_path_factory.mktemp("file") / name
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    return save

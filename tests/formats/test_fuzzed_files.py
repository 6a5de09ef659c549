"""Any bytes give a finite state or an InputError, and never a word of Java."""

import re

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.io import compute_checksum

import hefly_orekit as hf
from tests.orbit_samples import OTHER_EPHEMERIDES, RECORDS, SAMPLES, TLE, label, omm, opm, state_at

EXAMPLES = 150
FILES = [
    *SAMPLES.values(),
    *(omm(form, RECORDS[:2]) for form in ("kvn", "xml", "json", "csv")),
    SAMPLES["oem-kvn"] * 2,
    SAMPLES["oem-kvn"].replace("META_STOP", "INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 7\nMETA_STOP"),
    opm("kvn", label(0), state_at(0), REF_FRAME="TOD", REF_FRAME_EPOCH=label(0)).replace("\nY =", " [km]\nY ="),
]
MANOEUVRE = f"MASS = 900\nMAN_EPOCH_IGNITION = {label(30)}\nMAN_DURATION = 2 [s]\nMAN_DELTA_MASS = -1\n"
MANOEUVRE += "MAN_REF_FRAME = TNW\nMAN_DV_1 = 0.003\nMAN_DV_2 = 0\nMAN_DV_3 = 0\n"
TOKENS = st.sampled_from(
    [
        *("", " ", "\n", "=", ",", '"', "[", "]", "<", ">", "&", "{", "}", "-", ".", ":", "\\ud800", "٣", "²", "ß"),
        *("0", "-1", "1", "60", "366", "9" * 30, "1e308", "1e150", "1e-320", "1e999", "nan", "null", "[km]", "[m**99]"),
        *("1900", "2999", "0000", "ITRF", "TEME", "MCI", "GRC", "RTN", "UT1", "GMST", "TCB", "MET", "META_START"),
        *("COVARIANCE_START", "CCSDS_OEM_VERS = 2.0", "<segment>", "</stateVector>", "<opm>", "<!--", "COMMENT"),
        *("EOF", "*", "#", "BEGIN", "END", "Fixed", "TRAJ_START", "KEPLERIAN", "0.000000", "99", "24", "stk.v.1"),
    ]
)
JAVA = re.compile(r"java\.|org\.|Exception|Cannot invoke|is null|input string|not been initialized|file O.M")


@st.composite
def mutated(draw, files=FILES):
    random = draw(st.randoms(use_true_random=False))
    text = random.choice(files)
    for _ in range(random.randint(1, 3)):
        pieces = re.findall(random.choice([r"(?s).", r"\w+|\W", r"[-+.\w]+|\W", r".*\n|.+"]), text) or [""]
        at = random.choice([k for k, piece in enumerate(pieces) if piece.strip()] or [0])
        new = draw(TOKENS | st.text(max_size=3))
        match random.randrange(8):
            case 0:
                del pieces[at:]
            case 1:
                pieces.insert(at, random.choice(pieces))
            case 2:
                pieces.insert(at, new)
            case _:
                pieces[at] = new
        text = "".join(pieces)
    return text


def check(read, content, **options):
    try:
        found = read(content, **options)
    except hf.InputError as error:
        assert not JAVA.search(str(error)) and "\n" not in str(error)
    else:
        assert np.isfinite(found.state.to_si()).all()


@settings(max_examples=EXAMPLES)
@given(st.sampled_from([b"", b"<", b"[{", b"\xff\xfe", b"CCSDS_OEM_VERS=", b"<?xml encoding='idna'?>"]), st.binary())
def test_any_bytes(read, start, rest):
    check(read, start + rest)


@settings(max_examples=3 * EXAMPLES)
@given(mutated(), st.booleans())
def test_a_damaged_file(read, text, at_an_epoch):
    options = {"epoch": label(90)} if at_an_epoch and "START_TIME" in text else {}
    check(read, text, object="MOLNIYA 2-14" if "1-36" in text else None, **options)


@settings(max_examples=3 * EXAMPLES)
@given(mutated([*OTHER_EPHEMERIDES.values(), SAMPLES["opm-kvn"] + MANOEUVRE]), st.booleans())
def test_a_damaged_sp3_stk_ocm_or_manoeuvre(read, text, at_an_epoch):
    check(read, text, epoch=label(90) if at_an_epoch else None, dynamics=hf.Dynamics(model="keplerian"))


@settings(max_examples=EXAMPLES)
@given(st.integers(1, 2), st.integers(2, 67), st.text("0123456789 .-+AI", min_size=1, max_size=8))
def test_any_columns_under_a_right_checksum(read, index, column, new):
    lines = TLE.splitlines()
    line = (lines[index][:column] + new + lines[index][column + len(new) :])[:68]
    lines[index] = f"{line}{compute_checksum(line)}"
    check(read, "\n".join(lines))

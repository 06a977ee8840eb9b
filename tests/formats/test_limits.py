"""A small file that claims to be huge is refused before the memory is taken."""

import io
import pickle
import struct
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

from sparring.formats.limits import check_size


def npy(shape):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def far_cells():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in range(1, 1000):
        book.active.cell(row, 16384).number_format = "0.0"
    book.save(file)
    return file.getvalue()


def nfg(sizes):
    return 'NFG 1 R "" { ' + '"" ' * len(sizes) + "} { " + " ".join(map(str, sizes)) + " } 1 2"


def log(players, matches):
    header = [f"{kind}{player}" for kind in ("strategy", "payoff") for player in range(players)]
    return "\n".join(
        [
            ",".join(header),
            *(",".join([f"s{i}"] * players + ["1"] * players) for i in range(matches)),
        ]
    )


LONG_HEADER = b"\x93NUMPY\x02\x00" + struct.pack("<I", 2**31)
CLAIMS = {
    "over.nfg": (lambda: nfg([10**6, 10**6]), "too large"),
    "short.nfg": (lambda: nfg([9000, 9000]), "has 2 payoffs"),
    "crowd.nfg": (lambda: nfg([1] * 100), "over 32 players"),
    "over.npy": (lambda: npy((10_001, 10_000)), "too large"),
    "short.npy": (lambda: npy((9000, 9000)), "cut short"),
    "over.npz": (lambda: zipped({"a.npy": npy((10**6, 10**6))}), "too large"),
    "sum.npz": (lambda: zipped({f"arr_{i}.npy": npy((9000, 9000)) for i in range(3)}), "too large"),
    "header.npz": (lambda: zipped({"a.npy": LONG_HEADER + bytes(2 * 10**7)}), "damaged"),
    "shared.pkl": (lambda: pickle.dumps([[0.0] * 12_000] * 12_000), "too large"),
    "bytes.pkl": (lambda: b"\x80\x05\x96" + struct.pack("<Q", 2**32) + b".", "damaged"),
    "memo.pkl": (lambda: b"\x80\x02Nr" + struct.pack("<I", 2**29) + b".", "NoneType"),
    "array.pkl": (lambda: b"cnumpy\nndarray\n((I9000\nI9000\nttR.", "damaged"),
    "packed.xlsx": (lambda: zipped({"xl/sharedStrings.xml": bytes(2 * 10**7)}), "too large"),
    "sparse.csv": (lambda: log(2, 2000), "no match for 3,998,000"),
    "over.csv": (lambda: log(4, 200), "too large"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim_is_refused_in_little_memory(refusal, name):
    make, message = CLAIMS[name]
    data = make()
    tracemalloc.start()
    try:
        assert message in refusal(data, name)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_a_sheet_of_far_flung_empty_cells_is_refused(refusal):
    assert "too large" in refusal(far_cells(), "far.xlsx")


def test_the_stated_limit_is_allowed():
    check_size("game", (2, 10_000, 10_000))

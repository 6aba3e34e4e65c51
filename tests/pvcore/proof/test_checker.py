import json
from pathlib import Path

import pytest

import pvcore
from pvcore import InputError
from pvcore.proof.certificate import read_certificate
from pvcore.proof.checker import RejectedError, verify
from pvcore.proof.prover import prove


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("proof") / "rtc-ddm.json"
    prove(pvcore.problem("rtc-ddm"), gap=1e-6, time_limit=300).save(path)
    return path.read_text()


@pytest.fixture
def check(saved, tmp_path):
    def check_after(edit):
        data = json.loads(saved)
        edit(data)
        (tmp_path / "edited.json").write_text(json.dumps(data))
        return verify(*read_certificate(tmp_path / "edited.json"))

    return check_after


def leaves(data):
    return [entry for entry in data["tree"] if "direction" in entry]


def scale(values, place, factor):
    values[place] *= factor


def test_a_saved_proof_verifies(check, saved):
    assert check(lambda data: None) == len(leaves(json.loads(saved))) > 10


def test_a_weaker_claim_verifies_too(check):
    assert check(lambda data: scale(data, "lower_bound", 0.5)) > 10


TAMPERINGS = {
    "higher bound": (lambda d: scale(d, "lower_bound", 1 + 1e-8), "does not reach"),
    "lower best": (lambda d: scale(d, "best", 1 - 1e-6), "stated RMSE"),
    "other point": (lambda d: scale(d["x"], 2, 1.01), "stated RMSE"),
    "point outside": (lambda d: scale(d["x"], 3, 10), "outside the bounds"),
    "short point": (lambda d: d["x"].pop(), "wrong number"),
    "other data": (lambda d: scale(d["problem"]["current"], 5, 1.001), "stated RMSE"),
    "wider bounds": (lambda d: d["problem"]["upper"].__setitem__(6, 5), "does not reach"),
    "other objective": (lambda d: d["problem"].update(objective="current"), "needs an expansion"),
    "other loss": (lambda d: d["problem"].update(loss="mae"), "only the RMSE"),
    "missing box": (lambda d: d["tree"].pop(), "do not cover"),
    "no boxes": (lambda d: d["tree"].clear(), "do not cover"),
    "extra box": (lambda d: d["tree"].append(d["tree"][-1]), "goes on"),
    "one box": (lambda d: d.update(tree=d["tree"][-1:]), "does not reach"),
    "cut outside": (lambda d: d["tree"][0].update(at=7), "outside its box"),
    "negative axis": (lambda d: d["tree"][0].update(axis=-1), "no axis"),
    "bent direction": (lambda d: scale(leaves(d)[3]["direction"], -1, -50), "does not reach"),
    "zero direction": (lambda d: leaves(d)[0].update(direction=[0] * 26), "zero or huge"),
    "short direction": (lambda d: leaves(d)[0]["direction"].pop(), "does not fit"),
    "missing diode": (lambda d: leaves(d)[0]["nodes"].pop(), "does not fit"),
    "no nodes": (lambda d: [leaf.update(nodes=[[], []]) for leaf in leaves(d)], "does not reach"),
    "nodes in reverse": (lambda d: leaves(d)[0]["nodes"][0].reverse(), "out of order"),
}


@pytest.mark.parametrize(("edit", "reason"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_tampering_is_rejected(check, edit, reason):
    with pytest.raises(RejectedError, match=reason):
        check(edit)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.update(format=3), "format 3 needs a newer pvbench"),
        (lambda d: d.clear(), "not a certificate"),
        (lambda d: d.pop("best"), "best: Field required"),
        (lambda d: d.update(lower_bound=float("nan")), "lower_bound: .*finite"),
        (lambda d: leaves(d)[0]["direction"].append(float("inf")), r"tree\.\d+.*direction"),
        (lambda d: d["problem"].pop("voltage"), "problem: .*voltage"),
        (lambda d: d["problem"].update(cells_in_series="many"), "problem: "),
    ],
)
def test_a_malformed_file_is_bad_input(check, edit, message):
    with pytest.raises(InputError, match=f"edited.json: .*{message}"):
        check(edit)


@pytest.mark.parametrize("name", ["format-1.json", "format-2.json"])
def test_old_certificates_verify_in_every_release(name):
    assert verify(*read_certificate(Path(__file__).with_name(name))) > 1


def test_a_residual_proof_is_still_saved_as_format_1(saved):
    old = json.loads(Path(__file__).with_name("format-1.json").read_text())
    new = json.loads(saved)
    assert (new["format"], new.keys()) == (1, old.keys())
    assert new["problem"].keys() <= old["problem"].keys()

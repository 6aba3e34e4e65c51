from tests.pvcore.optimizers.catalogue import COMMAND, PAGE, current_page


def test_the_docs_page_is_current():
    assert PAGE.read_text("utf-8").splitlines() == current_page().splitlines(), f"run {COMMAND}"

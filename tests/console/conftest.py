import pytest

from tests.console.driving import Console, Operator


@pytest.fixture(scope="module")
def spare_operators(browser):
    """Starting a console takes seconds, so one that a test leaves idle serves the next."""
    spare = []
    yield spare
    for operator in spare:
        operator.console.close()


@pytest.fixture
def operator(browser, spare_operators, tmp_path_factory):
    if spare_operators:
        operator = spare_operators.pop()
    else:
        console = Console(tmp_path_factory.mktemp("rig"))
        try:
            operator = Operator(console, browser)
        except BaseException:
            console.close()
            raise
    yield operator
    console = operator.console
    if console.is_idle and operator.button("ABORT").is_enabled():
        spare_operators.append(operator)
    else:
        console.close()
        operator.page.close()
    assert "Traceback" not in console.errors, console.errors
    assert operator.page_errors == []
    assert [url for url in operator.requested if not url.startswith(console.address)] == []


@pytest.fixture
def console(operator):
    return operator.console

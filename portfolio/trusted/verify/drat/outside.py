"""Have an outside program check a proof."""

import os

from portfolio.errors import PortfolioError, UsageError
from portfolio.trusted.certificate.files import FORMULA, PROOF, open_file
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.verify.drat.reading import Formula, read_proof, size_of
from portfolio.trusted.verify.means import Means


def check_outside(formula: Formula, folder: str, means: Means) -> None:
    """The program is called as drat-trim is, on a private copy of the formula that was checked.

    If it gives no verdict, that is its fault and not the certificate's: a `PortfolioError`.
    """
    import subprocess
    import tempfile

    assert means.checker
    with open_file(folder, PROOF) as proof:
        for place, _ in read_proof(proof, formula, 0, size := size_of(proof)):
            means.progress("reading the proof", place / size)
    means.progress(f"running {means.checker}", 0.0)
    with tempfile.TemporaryDirectory(prefix="portfolio-", dir=means.scratch) as private:
        with open(os.path.join(private, FORMULA), "wb") as copy:
            copy.write(formula.text)
        command = [means.checker, copy.name, os.path.abspath(os.path.join(folder, PROOF))]
        try:
            run = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
        except OSError as error:
            raise UsageError(f"cannot run the checker {means.checker}: {error.strerror}") from None
    verdicts = {line for line in run.stdout.splitlines() if line.startswith(b"s ")}
    if run.returncode >= 0 and verdicts == {b"s NOT VERIFIED"}:
        raise Rejected(f"the proof does not refute the formula, says {means.checker}")
    if run.returncode < 0 or verdicts != {b"s VERIFIED"}:
        code = run.returncode
        end = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        said = (run.stderr.strip() or run.stdout.strip()).decode(errors="replace").splitlines()
        last = f": {said[-1][:200]}" if said else ""
        raise PortfolioError(f"the checker {means.checker} {end} and gave no verdict{last}")

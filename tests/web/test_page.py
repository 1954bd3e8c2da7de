"""The page in a real browser."""

import json
import shutil
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

from portfolio import Source
from scripts.daemons import Daemon, job_request, until
from scripts.puzzles import hanoi
from tests.support.keys import TOKEN
from tests.support.running import pigeons
from tests.support.serving import command, write

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


def submit(page, files):
    for label, file in zip(("Domain", "Problem"), files):
        chosen = {"name": file.name, "mimeType": "text/plain", "buffer": file.data}
        page.get_by_label(label).set_input_files(chosen)
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#job h1")).to_have_text(files[1].name)


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return started.value.path()


def test_an_operator_signs_in_submits_watches_cancels_and_downloads(browser, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    flags = "--http", "127.0.0.1:0", "--token-file", tmp_path / "token", "--cores", 1
    with Daemon(tmp_path, *flags) as daemon, browser.new_page() as page:
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://{daemon.http}/")
        page.get_by_label("token").fill(TOKEN)
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("#queue")).to_contain_text("0 of 1")

        domain, problem = pigeons()
        plan = "".join(f"(send l{letter} s{letter % 15})\n" for letter in range(16))
        options = {"encoding": "sase", "start_from": plan}
        hard = job_request((domain, problem._replace(name=MARKUP)), options=options)
        daemon.call("/v1/jobs", hard, {"Authorization": f"Bearer {TOKEN}"})
        page.get_by_role("link", name=MARKUP).click()
        expect(page.locator("#job h1")).to_have_text(MARKUP)
        expect(page.locator("#queue")).to_contain_text("1 of 1")
        expect(page.locator("#bounds svg")).to_contain_text("best plan 2")
        expect(page.locator("#plan svg").last).to_contain_text("send")
        expect(page.locator("#workers td").first).to_contain_text("#")
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#job b").first).to_have_text("cancelled")
        assert page.locator("img").count() == 0

        # The reader quotes a word that it does not know.
        submit(page, (domain, Source("bad.pddl", b"<i>")))
        expect(page.locator("#job")).to_contain_text("<i>")
        expect(page.get_by_role("button", name="Certificate")).to_be_hidden()

        domain, problem = hanoi(2)
        files = domain, Source("latin.pddl", b"; caf\xe9\r\n" + problem.data)
        submit(page, files)
        assert "3 steps" in download(page, "Report").read_text()
        with tarfile.open(download(page, "Certificate")) as archive:
            archive.extractall(tmp_path, filter="data")
        (proof,) = tmp_path.glob("certificate-*")
        assert command("verify", proof, *write(tmp_path, files))[0] == 0

        assert errors == []
        assert all(url.removeprefix("blob:").startswith(page.url.split("#")[0]) for url in requests)


def test_another_site_cannot_submit_read_or_frame(browser, tmp_path):
    with Daemon(tmp_path, "--http", "127.0.0.1:0") as daemon, browser.new_page() as page:
        url = f"http://{daemon.http}"
        other = f"""<iframe src="{url}/"></iframe><iframe name="answer"></iframe>
            <form method="post" action="{url}/solve" enctype="text/plain" target="answer"></form>"""

        class Site(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.send_header("Content-Type", "text/html")
                self.end_headers()
                self.wfile.write(other.encode())

        with ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
            threading.Thread(target=site.serve_forever, args=(0.05,), daemon=True).start()
            page.goto(f"http://127.0.0.1:{site.server_port}/")
            site.shutdown()
        attempts = """async ([url, body]) => {
            document.forms[0].submit();
            const json = {"Content-Type": "application/json"};
            const post = {method: "POST", body};
            const tries = [{}, {...post, headers: json}, {...post, mode: "no-cors"}];
            return (await Promise.allSettled(tries.map(x => fetch(url, x)))).map(x => x.status);
        }"""
        outcomes = page.evaluate(attempts, [f"{url}/v1/jobs", json.dumps(job_request(hanoi(1)))])
        assert outcomes == ["rejected"] * 3
        until(lambda: sum(line.get("code") == "PERMISSION_DENIED" for line in daemon.log()) == 5)
        assert daemon.call("/v1/jobs").json()["jobs"] == []

"""The steward's page, in a real browser and by plain requests."""

import http.client
import http.server
import json
import stat
import threading
from functools import partial
from urllib.parse import urlsplit

import pytest
from federation import MODEL, Federation, answer, until
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

SCRIPT = "</pre><script>document.title = 'run'</script><img src=x>"


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    for flag in (
        "--headless=new",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--no-proxy-server",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.*",
    ):
        options.add_argument(flag)
    options.ignore_local_proxy_environment_variables()
    with webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options) as driver:
        driver.implicitly_wait(60)
        yield driver


@pytest.fixture
def federation(lab):
    return Federation(lab, policy="").start()


def link(lab):
    return json.loads((lab.folder / "ann/console.json").read_text())["link"]


def words(browser):
    return browser.find_element(By.TAG_NAME, "body").text


def request(url, method="GET", **headers):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc)
    connection.request(method, parts.path, headers=headers)
    return connection.getresponse()


def test_a_steward_reads_approves_and_opens_the_report(lab, federation, browser):
    study = federation.propose('name = "Weights"\n' + MODEL + 'subset = "age > 7"')
    federation.reaches("ann", study, "waiting")
    browser.get(link(lab))
    browser.find_element(By.LINK_TEXT, "Weights").click()
    approve = browser.find_element(By.XPATH, "//button[.='Approve']")
    for text in ("Asked by ana", "policy and your ledger allow it", "only the rows where age > 7"):
        assert text in words(browser)
    browser.find_element(By.XPATH, "//summary[contains(., 'other members')]").click()
    assert "masked totals of" in words(browser)
    approve.click()
    browser.find_element(By.XPATH, "//h2[.='Under way']")
    federation.approve(study, "bob", "cy")
    estimate = answer(federation.fetch(study, "--wait", "--json"))[1]["estimate"]
    federation.reaches("ann", study, "done")
    browser.get(f"{link(lab)}{study}/")
    assert "approved by the console" in words(browser)
    browser.find_element(By.LINK_TEXT, "Read the report").click()
    browser.find_element(By.XPATH, "//h2[.='This site']")
    assert f"{estimate:.5f}"[:5] in words(browser)


def test_an_analysts_text_stays_text_and_a_reason_reaches_the_analyst(lab, federation, browser):
    study = federation.propose(f"name = {json.dumps(SCRIPT)}\n# {SCRIPT} \u202e\n{MODEL}")
    federation.reaches("ann", study, "waiting")
    for page in ("", f"{study}/"):
        browser.get(link(lab) + page)
        assert browser.execute_script("return document.querySelectorAll('script, img').length") == 0
    assert f"# {SCRIPT} <U+202E>" in browser.find_element(By.TAG_NAME, "pre").text
    browser.find_element(By.NAME, "why").send_keys("Née & co = 100%+")
    browser.find_element(By.XPATH, "//button[.='Reject']").click()
    assert "Née & co = 100%+" in federation.fetch(study, "--wait").err


def test_a_study_that_the_policy_refuses_has_no_button_to_approve(lab, federation, browser):
    study = federation.propose(MODEL + 'subset = "id < 4"')
    federation.reaches("ann", study, "waiting")
    browser.get(f"{link(lab)}{study}/")
    assert "refuses it" in words(browser)
    assert [button.text for button in browser.find_elements(By.TAG_NAME, "button")] == ["Reject"]


def test_another_sites_page_can_neither_decide_nor_frame_even_with_the_token(
    lab, federation, browser
):
    study = federation.propose(MODEL)
    federation.reaches("ann", study, "waiting")
    page = f"{link(lab)}{study}/"
    lab.write(
        "other.html",
        f'<iframe src="{page}"></iframe>'
        f'<form method="post" action="{page}approve"><button>Go</button></form>',
    )
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=lab.folder)
    with http.server.ThreadingHTTPServer(("127.0.0.2", 0), handler) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        browser.get(f"http://127.0.0.2:{other.server_port}/other.html")
        other.shutdown()
    browser.switch_to.frame(0)
    assert "Asked by" not in browser.page_source
    browser.switch_to.default_content()
    browser.find_element(By.TAG_NAME, "button").click()
    until(lambda: "needs its whole link" in browser.page_source)
    assert federation.inbox("ann")[study]["state"] == "waiting"


def test_nothing_is_shown_or_decided_without_the_token_which_outlasts_a_restart(lab, federation):
    study = federation.propose(MODEL)
    federation.reaches("ann", study, "waiting")
    first = link(lab)
    assert first.startswith("http://127.0.0.1:")
    assert stat.S_IMODE((lab.folder / "ann/console.json").stat().st_mode) == 0o600
    bare, wrong = first.rsplit("/", 2)[0] + "/", first[:-2] + "x/"
    for root in (bare, wrong):
        assert request(root).status == request(f"{root}{study}/approve", "POST").status == 403
    for path in (f"{study}/approve", f"{study}/../../ledger.jsonl", f"{study}/case.json"):
        assert request(first + path).status == 404
    assert request(f"{first}{study}/approve", "POST", Origin="http://other.invalid").status == 403
    assert federation.inbox("ann")[study]["state"] == "waiting"
    federation.kill("ann")
    federation.start("ann")
    assert urlsplit(link(lab)).path == urlsplit(first).path
    assert request(link(lab)).status == 200

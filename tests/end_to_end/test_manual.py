"""The manual agrees with the product."""

import re


def test_every_command_is_listed_and_no_other(client, pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "commands.md").read_text()
    tables = "".join(line for line in page.partition("## INFO")[0].splitlines() if line[:1] == "|")
    listed = set(re.findall(r"\b[A-Z][A-Z_]+\b", re.sub(r"`.*?`", "", tables)))
    known = {name.decode().upper() for name in client("COMMAND", "LIST") if b"|" not in name}
    assert listed == known


def test_every_field_of_info_that_the_manual_watches_exists(client, pytestconfig):
    pages = [(pytestconfig.rootpath / "docs" / name).read_text()
             for name in ("compression.md", "memory.md", "operations.md")]
    first_cells = re.findall(r"^\| (.*?) \|", "".join(pages), re.M)
    fields = set(re.findall(r"`([a-z]+(?:_[a-z]+)+)`", " ".join(first_cells)))
    assert len(fields) > 10 and fields <= set(client.info("everything"))


def test_links_between_pages_lead_somewhere(pytestconfig):
    root = pytestconfig.rootpath
    for page in [root / "README.md", *(root / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name} links to {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
                anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-")
                           for text in headings]
                assert anchor in anchors, f"{page.name} links to {path}#{anchor}"

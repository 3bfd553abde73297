"""The pages of --report, as a test reads them."""

import re
from pathlib import Path
from xml.etree import ElementTree

from tests.support.commands import seqbh


class Report:
    """Parsed strictly, as XML, so that a tag that is not closed fails too."""

    def __init__(self, content=None):
        self.source = (content or Path("r.html").read_bytes()).decode()
        bare = re.sub("<script>.*</script></body>", "</body>", self.source, flags=re.DOTALL)
        self.root = ElementTree.fromstring(re.sub(r"<(meta[^>]*|br)>", r"<\1/>", bare))
        self.text = text(self.root.find("body"))
        self.unfolded = self.text.replace(text(self.root.find(".//details")), "")

    def section(self, title):
        [found] = [x for x in self.root.iter("section") if text(x.find("h2")).startswith(title)]
        return found

    def tables(self, title):
        return [
            [
                dict(zip(map(text, table.iter("th")), map(text, row), strict=True))
                for row in table.find("tbody")
            ]
            for table in self.section(title).iter("table")
        ]

    @property
    def streams(self):
        return {row["Stream"]: row for row in self.tables("Every stream")[0]}

    def of_class(self, name):
        return self.root.findall(f".//*[@class='{name}']")


def text(element):
    """Paragraphs within it are parted by a bar."""
    if element.tag == "td" and len(lines := element.findall("p")) > 1:
        return " | ".join(map(text, lines))
    return "".join(element.itertext()).replace("\xa0", " ")


def value(cell):
    return float(cell.replace("−", "-").replace(",", ""))


def reported(line):
    result = seqbh(f"{line} --report r.html")
    assert result.status == 0, result.err
    return result, Report()

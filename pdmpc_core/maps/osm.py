"""What all files in OpenStreetMap's XML have in common."""

from pdmpc_core.maps.markup import Element

NO = {"no", "false", "0"}


def is_present(element: Element) -> bool:
    attributes = element.attributes
    return attributes.get("action") != "delete" and attributes.get("visible") != "false"


def written_tags(element: Element) -> dict[str, str]:
    pairs = (tag.attributes for tag in element.all("tag"))
    return {pair.get("k", ""): pair.get("v", "").strip() for pair in pairs}

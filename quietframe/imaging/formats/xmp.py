"""XMP that stays true once a photo has lost what was attached to it."""

from xml.dom import XMLNS_NAMESPACE, minidom
from xml.parsers.expat import ExpatError

# For each namespace, how the names begin that describe an attachment.
_ATTACHMENTS = {
    "http://ns.google.com/photos/1.0/container/": ("",),
    "http://ns.google.com/photos/1.0/container/item/": ("",),
    "http://ns.google.com/photos/dd/1.0/container/": ("",),
    "http://ns.adobe.com/hdr-gain-map/1.0/": ("",),
    "http://ns.google.com/photos/1.0/camera/": ("MotionPhoto", "MicroVideo"),
}
_MOST_BYTES = 2**20


def without_attachments(packet: bytes) -> bytes:
    """Less its gain map, motion video and list of appended files. The rest stays."""
    if len(packet) > _MOST_BYTES or not any(name.encode() in packet for name in _ATTACHMENTS):
        return packet
    if b"<!DOCTYPE" in packet:  # XMP has none, and its entities could grow without bound.
        return packet
    try:
        document = minidom.parseString(packet.strip(b"\0 \t\r\n"))
        for element in document.getElementsByTagName("*"):
            if _is_attachment(element.namespaceURI, element.localName) and element.parentNode:
                element.parentNode.removeChild(element)
            for (space, name), value in element.attributes.itemsNS():
                declares = _is_attachment(value, "") and space == XMLNS_NAMESPACE
                if declares or _is_attachment(space, name):
                    element.removeAttributeNS(space, name)
        return "".join(node.toxml() for node in document.childNodes).encode()
    except (ExpatError, LookupError, RecursionError, ValueError):
        return packet  # No reader will follow it either.


def _is_attachment(space: str | None, name: str | None) -> bool:
    return (name or "").startswith(_ATTACHMENTS.get(space or "", ()))

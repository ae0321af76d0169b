"""QGIS styles (QML) for any raster or layer of features, as QGIS 3.22 and later read them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement, tostring

from ungauged.writers.colour_scales import Step

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SYMBOL_TYPES = {"SimpleLine": "line", "SimpleFill": "fill", "SimpleMarker": "marker"}
# These numbers are QGIS's own codes. A line's label lies above it, towards its last vertex.
_AROUND = {"placement": 6, "dist": 3}
_ALONG = {"placement": 2, "dist": 1, "placementFlags": 10, "lineAnchorPercent": 0.8}
_BY_EXPRESSION = 3


@dataclass(frozen=True)
class Symbol:
    """How a feature is drawn. Sizes are in mm, and colours are `#rrggbb` or `#aarrggbb`."""

    kind: str
    properties: Mapping[str, object]
    level: int
    """Higher levels are drawn over lower ones."""


def line(colour: str, width_mm: float, level: int = 0, dashes_mm: str = "") -> Symbol:
    """`dashes_mm` is the length of a dash and of a gap, as in `1;2`."""
    look = {"line_color": colour, "line_width": width_mm, "joinstyle": "round", "capstyle": "round"}
    if dashes_mm:
        look |= {"use_custom_dash": 1, "customdash": dashes_mm, "capstyle": "flat"}
    return Symbol("SimpleLine", look, level)


def fill(colour: str, outline: str, width_mm: float, level: int = 0) -> Symbol:
    look = {"color": colour, "outline_color": outline, "outline_width": width_mm}
    return Symbol("SimpleFill", {**look, "joinstyle": "round"}, level)


def marker(colour: str, size_mm: float, level: int = 0) -> Symbol:
    look = {"name": "circle", "color": colour, "size": size_mm}
    return Symbol("SimpleMarker", {**look, "outline_color": "#ffffff", "outline_width": 0.3}, level)


@dataclass(frozen=True)
class Rule:
    """An entry of the legend. It draws the features for which the expression `where` holds."""

    label: str
    where: str = ""
    symbol: Symbol | None = None
    children: Sequence["Rule"] = ()
    within_scale: int = 0
    """If given, the rule holds only when zoomed in beyond 1 : this."""


@dataclass(frozen=True)
class Label:
    """Text on the map, beside each point or along each line."""

    expression: str
    along_lines: bool = False
    within_scale: int = 0
    """If given, it shows only when zoomed in beyond 1 : this."""
    priority: str = ""
    """An expression from 0 to 10. Where labels crowd, the higher stays."""


@dataclass(frozen=True)
class Fields:
    """How the columns of a layer are shown."""

    aliases: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    """The expression that names a feature in lists."""
    label: Label | None = None


def stepped_raster(steps: Sequence[Step], opacity: float = 1) -> str:
    """A style that colours band 1 by the step that each value falls in."""
    root, renderer = _raster("singlebandpseudocolor", opacity)
    shader = _add(_add(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
    for step in steps:
        _add(shader, "item", value=step.high, color=step.colour, alpha=255, label=step.label)
    return _text(root)


def paletted_raster(entries: Iterable[tuple[int, str, str]]) -> str:
    """A style for whole numbers, each given with its colour and label."""
    root, renderer = _raster("paletted", 1)
    palette = _add(renderer, "colorPalette")
    for value, colour, label in entries:
        _add(palette, "paletteEntry", value=value, color=colour, alpha=255, label=label)
    return _text(root)


def ruled_features(rules: Sequence[Rule], fields: Fields) -> str:
    """A style that draws a feature once for each rule that it meets."""
    root = _root(labelsEnabled=int(fields.label is not None))
    renderer = _add(root, "renderer-v2", type="RuleRenderer")
    _add_rules(_add(renderer, "rules", key="rule"), _add(renderer, "symbols"), rules)
    aliases = _add(root, "aliases")
    for name, alias in fields.aliases.items():
        _add(aliases, "alias", field=name, name=alias)
    _add(root, "previewExpression").text = fields.title
    if fields.label:
        _add_label(_add(_add(root, "labeling", type="simple"), "settings"), fields.label)
    return _text(root)


def _add_label(settings: Element, label: Label) -> None:
    text = _add(settings, "text-style", fieldName=label.expression, isExpression=1, fontSize=9)
    text.attrib |= {"textColor": "30,30,30,255", "textOpacity": "1", "fontWeight": "50"}
    _add(text, "text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor="255,255,255,255")
    _add(settings, "placement", distUnits="MM", **(_ALONG if label.along_lines else _AROUND))
    if label.within_scale:
        _add(settings, "rendering", scaleVisibility=1, scaleMin=0, scaleMax=label.within_scale)
    if label.priority:
        collection = _add(_add(settings, "dd_properties"), "Option", type="Map")
        properties = _add(collection, "Option", name="properties", type="Map")
        priority = _add(properties, "Option", name="Priority", type="Map")
        _add(priority, "Option", name="active", type="bool", value="true")
        _add(priority, "Option", name="type", type="int", value=_BY_EXPRESSION)
        _add(priority, "Option", name="expression", type="QString", value=label.priority)


def _add_rules(parent: Element, symbols: Element, rules: Sequence[Rule]) -> None:
    for index, rule in enumerate(rules):
        key = f"{parent.get('key')}-{index}"
        element = _add(parent, "rule", key=key, label=rule.label, filter=rule.where)
        if rule.within_scale:
            element.set("scalemaxdenom", str(rule.within_scale))
        if symbol := rule.symbol:
            element.set("symbol", key)
            drawn = _add(symbols, "symbol", name=key, type=_SYMBOL_TYPES[symbol.kind], alpha=1)
            layer = _add(drawn, "layer", **{"class": symbol.kind, "pass": symbol.level})
            options = _add(layer, "Option", type="Map")
            for name, value in symbol.properties.items():
                _add(options, "Option", name=name, value=value, type="QString")
        _add_rules(element, symbols, rule.children)


def _raster(kind: str, opacity: float) -> tuple[Element, Element]:
    root = _root()
    return root, _add(_add(root, "pipe"), "rasterrenderer", type=kind, band=1, opacity=opacity)


def _root(**attributes: int) -> Element:
    texts = {name: str(value) for name, value in attributes.items()}
    return Element("qgis", texts, version="3.22.0", styleCategories="Symbology|Labeling|Fields")


def _add(parent: Element, tag: str, /, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _text(root: Element) -> str:
    return _NOT_IN_XML.sub(" ", tostring(root, encoding="unicode"))

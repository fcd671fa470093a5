"""What the headings of a table say about their columns."""

import re
from collections.abc import Collection

from wast_gpu.data.text import loose

# Written after a heading, these settle what its column is.
DESCRIPTION_MARK, NODE_MARK = " (description)", " (node)"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TRAIT_NAMES = _words(
    "trait feature character char innovation isogloss cognate cognateset cogid variable change"
)
TRAIT_DESCRIPTIONS = _words(
    "type description concept meaning gloss parameter category charset level pos item word"
)
NODE_NAMES = _words(
    "node taxon taxa language lang dialect doculect lect variety site village locality location locus loci "
    "society culture population"
)
# Where a heading is looked for, more of them will do. In a wide table, 'place' may describe a consonant.
PLACE_NAMES = NODE_NAMES | _words("place town locale community settlement")
LATITUDE, LONGITUDE = ("latitude", "lat"), ("longitude", "lon", "long", "lng")
NODE_DESCRIPTIONS = _words("glottocode iso family subgroup region area country") | {*LATITUDE, *LONGITUDE}
_AXES = {
    "latitude": frozenset([*LATITUDE, "latitud", "latitudine", "breitengrad"]),
    "longitude": frozenset([*LONGITUDE, "longitud", "longitudine", "langengrad"]),
    "x": frozenset("x"),
    "y": frozenset("y"),
}
# The words that may stand beside an axis in a heading, if it is in degrees and if it need not be.
_OF_DEGREES = _words(
    "geo gps decimal dec point coord coords coordinate coordinates dd dms deg degree degrees in wgs wgs84 84 "
    "n s e w north south east west"
)
_OF_GRIDS = _words("utm m km metres meters")
_OTHER_COORDINATES = _words("easting northing coord coords coordinate coordinates wkt geometry geom")
_HINT = re.compile("[xy]|lat|lon|lng|grad|thing|sting|coord|wkt|geom", re.IGNORECASE)
TOTALS = _words("total sum count")
OTHERS = TOTALS | _words("id # no nr number index name label code group note comment remark source reference")
KNOWN = TRAIT_NAMES | TRAIT_DESCRIPTIONS | NODE_NAMES | NODE_DESCRIPTIONS | OTHERS


def stem(heading: str) -> str:
    """'Trait_IDs' -> 'trait'."""
    word = re.sub(r"(?<=\w) (id|name|label|code|no|number|set|class)s?$", "", loose(heading).rstrip(".:"))
    word = word.lstrip("# ") or word
    singulars = (word, word.removesuffix("s"), word.removesuffix("ies") + "y")
    return next((form for form in singulars if form in KNOWN), word)


def is_known(heading: str) -> bool:
    return stem(heading.partition("\\")[0]) in KNOWN and not heading.endswith(NODE_MARK)


def _parts(heading: str) -> set[str]:
    """'decimalLatitude (°N)' -> decimal, latitude, n."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?i:(?<=[xy])(?=coord)|(?<=lat)(?=dd)|(?<=lon)(?=dd))", " ", heading
    )
    spaced = re.sub(r"(?i)^(utm|geo|gps|decimal|point|coords?)(?=[xy]\b|lat|lon|lng)", r"\1 ", spaced)
    return set(re.findall(r"[^\W_º]+", loose(spaced)))


def axis_of(heading: str, also: Collection[str] = ()) -> str | None:
    """'latitude' or 'longitude', if the heading is one in degrees. also: which of x and y count too."""
    rest = _parts(heading) - _OF_DEGREES if len(heading) < 60 else ()
    axes = (axis for axis in ("latitude", "longitude", *also) if len(rest) == 1 and _AXES[axis] >= set(rest))
    return next(axes, None)


def counts_backwards(heading: str) -> bool:
    """Whether its degrees are south or west. 'N/S' says nothing of that."""
    parts = _parts(heading)
    return bool(parts & {"s", "south", "w", "west"}) and not parts & {"n", "north", "e", "east"}


def is_coordinate(heading: str) -> bool:
    """Whether it may head one. So may a trait called x or long, so the column must hold numbers too."""
    if len(heading) >= 60 or not _HINT.search(heading):
        return False
    parts = _parts(heading)
    names = _OTHER_COORDINATES.union(*_AXES.values())
    return bool(parts & names) and parts <= names | _OF_DEGREES | _OF_GRIDS


def heads_traits(corner: str) -> bool:
    """Whether the first heading makes it a trait table, whatever the others suggest."""
    return stem(corner.partition("\\")[0]) == "trait"


def unmarked(heading: str) -> str:
    mark = DESCRIPTION_MARK if heading.endswith(DESCRIPTION_MARK) else NODE_MARK
    return heading.removesuffix(mark)


def is_series(names: list[str] | tuple[str, ...]) -> bool:
    """Whether the names are one word with a number: t1, t2, ... or 1, 2, ..."""
    stems = {name.rstrip("0123456789") if name[-1:].isdigit() else None for name in names}
    return len(stems) == 1 and None not in stems


def says(texts: list[str]) -> bool | None:
    """Whether the first heading that tells speaks of traits (True) or of nodes (False)."""
    words = [stem(text) for text in texts]
    for of_traits, of_nodes in (
        (TRAIT_NAMES, NODE_NAMES),
        (TRAIT_DESCRIPTIONS, NODE_DESCRIPTIONS),
    ):
        for word in words:
            if word in of_traits or word in of_nodes:
                return word in of_traits
    return None

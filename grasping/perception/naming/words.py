"""The words of phrases, each with what it means."""


def _meanings(*rows: str) -> dict[str, str]:
    """In each row, every entry means the first."""
    return {word: row.split(", ")[0] for row in rows for word in row.split(", ")}


DEFINITE = {"the", "my", "that", "this", "those", "these", "our", "your"}
INDEFINITE = {"a", "an", "any", "some"}
PRONOUNS = ("anything", "something", "one", "thing", "object", "item")
COLOURS = _meanings(
    "red, dark red, bright red, crimson, maroon",
    "orange",
    "yellow, bright yellow, gold, golden",
    "green, dark green, light green",
    "blue, dark blue, light blue, navy",
    "turquoise, teal, cyan",
    "purple, violet",
    "pink, magenta",
    "brown, dark brown, light brown, beige",
    "white",
    "grey, gray, silver",
    "black",
)
EXTREMES = _meanings(
    "leftmost, left, left most, left hand, far left",
    "rightmost, right, right most, right hand, far right",
    "nearest, closest, near, nearer, closer, front, frontmost",
    "furthest, farthest, far, further, farther, back, rear, rearmost",
    "tallest, tall, taller",
    "shortest, short, shorter",
    "largest, large, larger, biggest, big, bigger",
    "smallest, small, smaller, little, tiny",
    "widest, wide, wider",
    "narrowest, narrow, narrower, thinnest, thin, thinner",
    "topmost, top, upper, highest",
    "lowest, bottom, lower",
    "middle, centre, center",
)
PLACES = _meanings(
    *(
        f"{side}most, on the {side}, to the {side}, at the {side}, on your {side}, to your {side}, on the far {side}, "
        f"on the {side} side, on the {side} hand side, furthest {side}, furthest to the {side}"
        for side in ("left", "right")
    ),
    "nearest, in front, in the front, at the front, closest to you, nearest to you, nearest you, closest",
    "furthest, at the back, in the back, furthest away, farthest away, furthest from you, farthest from you",
    "middle, in the middle, in the centre, in the center",
    "topmost, on top, at the top",
)
RELATIONS = _meanings(
    "behind, in back of, beyond",
    "in front of, before",
    *(f"{side} of, to the {side} of, on the {side} of, on the {side} side of" for side in ("left", "right")),
    "next to, beside, near, by, close to, alongside",
    "nearest to, closest to, nearest",
    "furthest from, farthest from",
    "between",
    "on, on top of, off, from",
    "in, inside, out of",
    "under, underneath, beneath, below",
)
# A word stands for the first of its row that the robot knows.
SYNONYMS = tuple(
    row.split(", ")
    for row in (
        "cup, mug, teacup, tea cup, coffee cup, coffee mug, beaker, tumbler, cup of tea, cup of coffee, cup of water",
        "bottle, water bottle, bottle of water, flask",
        "wine glass, wineglass, glass of wine",
        "box, carton, package",
        "bowl, dish",
        "cell phone, phone, cellphone, mobile, mobile phone, smartphone, telephone",
        "remote, remote control, tv remote",
        "sports ball, ball, tennis ball",
        "teddy bear, teddy",
        "donut, doughnut",
        "book, novel",
        "spoon, teaspoon",
        "mouse, computer mouse",
        "potted plant, plant",
        "hair drier, hair dryer, hairdryer",
        "scissors, pair of scissors",
        "bin, tote, crate, trash, trash can, rubbish bin",
        "table, desk, counter",
    )
)

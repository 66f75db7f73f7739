def graphml(*edges, prologue=""):
    """Each edge is (source, target, type, key, value)."""
    nodes = "".join(
        f'<node id="{node}"/>' for node in dict.fromkeys(n for edge in edges for n in edge[:2])
    )
    lines = "\n".join(
        f'<edge source="{source}" target="{target}"><data key="Type">{kind}</data>'
        f'<data key="{key}">{value}</data></edge>'
        for source, target, kind, key, value in edges
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>{prologue}\n'
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns/graphml"><graph>{nodes}\n{lines}</graph></graphml>'
    )


VALUED = [("Z", "Ω", "contingent", "Value", 7), ("Ω", "Z", "contingent", "Value", -2)]
LABELLED = [
    ("Ω", "Z", "contingent", "LabeledValue", "UC(Ω):-7"),
    ("Z", "Ω", "contingent", "LabeledValue", "LC(Ω):2"),
]
FOLLOWS = ("X", "Ω", "requirement", "Value", 0)

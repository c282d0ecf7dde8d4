"""The tilt angle, the theta map and the filters built on them."""

from ... import core
from ..display.styles import CRESTS, DIVERGING, TROUGHS, Product
from ..framework.declaration import Edges, Group, Text
from ..framework.parameters import option
from ..running.one_grid import edge_filter
from .phrases import (
    ANY_INCLINATION,
    ARISOY_2013,
    AT_THE_POLE,
    CLEAN,
    COOPER_2006,
    COOPER_2014,
    NOTATION,
    VERY_CLEAN,
)

_ETILT_K = option(
    core.etilt,
    "K",
    "k (per metre)",
    "Leave it unset for the paper's 1 / √(dx² + dy²). A larger k steepens the step at an edge.",
)

DECLARATIONS = (
    edge_filter(
        "tilt",
        "Tilt angle",
        Group.TILT,
        core.tilt,
        Product("Tilt", "rad", DIVERGING, Edges.ZERO),
        Text(
            shows="Dense or magnetic bodies as positive (red) patches, weak and strong alike.",
            choose="As the general map of structure. Its zero contour lies outside deep or "
            "narrow bodies, and also runs between bodies of opposite sign.",
            needs=AT_THE_POLE,
            formula="atan(f_z / THG), with z down",
            citation="Miller and Singh (1994), Journal of Applied Geophysics 32, 213–217.",
        ),
        "TA, TDR, tilt derivative",
        position=4,
    ),
    edge_filter(
        "thgoftilt",
        "Total horizontal gradient of the tilt angle",
        Group.TILT,
        core.thg_of_tilt,
        Product("THG of tilt", "rad/m", CRESTS, Edges.MAXIMA),
        Text(
            shows="How fast the tilt changes. A crest's height falls with the depth of the edge.",
            choose="For contacts of any strength in clean data, where it is among the most exact. "
            "With a little noise, it draws false lines wherever the field is flat.",
            needs=AT_THE_POLE + CLEAN,
            formula="H(tilt)." + NOTATION,
            citation="Verduzco, Fairhead, Green and MacKenzie (2004), The Leading Edge 23, "
            "116–119.",
        ),
        "THDR, THDR_Tilt, HD_TDR",
        position=5,
    ),
    edge_filter(
        "theta",
        "Theta map",
        Group.TILT,
        core.theta,
        Product("Theta", "1", CRESTS, Edges.MAXIMA),
        Text(
            shows="The horizontal share of the gradient, from 0 to 1. Its broad crests follow "
            "the tilt's zero contour.",
            choose="To outline weak and strong bodies alike with first derivatives only. It "
            "draws a false line between bodies of opposite sign.",
            needs=AT_THE_POLE,
            formula="cos θ = THG / AS",
            citation="Wijns, Perez and Kowalczyk (2005), Geophysics 70, L39–L43.",
        ),
        "cos theta, TM",
        position=6,
    ),
    edge_filter(
        "tdx",
        "Horizontal tilt angle (TDX)",
        Group.TILT,
        core.tdx,
        Product("TDX", "rad", CRESTS, Edges.MAXIMA),
        Text(
            shows="The tilt's zero contour as a sharp crest.",
            choose="In place of the theta map, for thinner lines in the same places. It draws a "
            "false line between bodies of opposite sign.",
            needs=AT_THE_POLE,
            formula="atan(THG / |f_z|)",
            citation=COOPER_2006,
        ),
        "normalized tilt",
        position=7,
    ),
    edge_filter(
        "tahg",
        "Tilt angle of the horizontal gradient (TAHG)",
        Group.TILT,
        core.tahg,
        Product("TAHG", "rad", CRESTS, Edges.MAXIMA),
        Text(
            shows="The crests of the horizontal gradient, all raised to the same height.",
            choose="To place the edges of deep and shallow bodies of either sign. LTHG draws "
            "the same crests as thinner lines.",
            needs=AT_THE_POLE + CLEAN,
            formula="atan(V(THG) / H(THG))." + NOTATION,
            citation="Ferreira, de Souza, Bongiolo and de Castro (2013), Geophysics 78, J33–J41.",
        ),
        "TTHG, tilt of THG",
        position=8,
    ),
    edge_filter(
        "asoftilt",
        "Analytic signal of the tilt angle (AT)",
        Group.TILT,
        core.as_of_tilt,
        Product("AS of tilt", "rad/m", CRESTS, Edges.MAXIMA),
        Text(
            shows="The length of the tilt's whole gradient.",
            choose="For clean magnetic data at low latitude, where it places edges best of all. "
            "A little noise ruins it, and on gravity it misses most edges.",
            needs="Gravity or magnetic data. It tolerates an inclined field, though it is safer "
            "to reduce to the pole first." + CLEAN,
            formula="√(H(tilt)² + V(tilt)²)." + NOTATION,
            citation="Ansari and Alamdar (2011), Iranian Journal of Science and Technology 35, "
            "81–88.",
        ),
        "AT, ASTA",
        position=9,
    ),
    edge_filter(
        "tiltofas",
        "Tilt angle of the analytic signal",
        Group.TILT,
        core.tilt_of_as,
        Product("Tilt of AS", "rad", CRESTS, Edges.MAXIMA),
        Text(
            shows="The crests of the analytic signal, all raised to the same height.",
            choose="For magnetic data that cannot be reduced to the pole, when weak bodies matter.",
            needs=ANY_INCLINATION + CLEAN,
            formula="atan(V(AS) / H(AS))." + NOTATION,
            citation=COOPER_2014,
        ),
        "TA, TAAS, remanence",
        position=10,
    ),
    edge_filter(
        "mtm",
        "Modified theta map (MTM)",
        Group.TILT,
        core.mtm,
        Product("MTM", "rad", TROUGHS, Edges.MINIMA),
        Text(
            shows="Thin troughs where the vertical derivative changes sign.",
            choose="For crisp outlines of shallow bodies. It draws deep bodies too large, and a "
            "false line between bodies of opposite sign.",
            needs=AT_THE_POLE + CLEAN,
            formula="acos(H(f_z) / √(H(f_z)² + (f_z / (h·p))²)), with h = √(dx·dy)." + NOTATION,
            citation="Chen, Zhou, Liu and Zhang (2017), Chinese Journal of Geophysics 60, 203–218.",
        ),
        "enhanced theta",
        option(
            core.mtm,
            "P",
            "p",
            "Usually 0.05 to 5. It sets the width of the lines, roughly in cells; well under 1 "
            "they break up.",
        ),
        position=14,
    ),
    edge_filter(
        "etilt",
        "Enhanced tilt angle (ETilt)",
        Group.TILT,
        core.etilt,
        Product("ETilt", "rad", DIVERGING, Edges.ZERO),
        Text(
            shows="The tilt's positive and negative patches, with a steep step between them.",
            choose="To see bodies as solid shapes. Its zero contour is the tilt's.",
            needs=AT_THE_POLE + CLEAN,
            formula="atan(k·f_z / H(AS))." + NOTATION,
            citation=ARISOY_2013,
        ),
        "enhanced tilt",
        _ETILT_K,
        position=15,
    ),
    edge_filter(
        "ethdr",
        "Enhanced horizontal derivative of the tilt angle (ETHDR)",
        Group.TILT,
        core.ethdr,
        Product("ETHDR", "rad/m", CRESTS, Edges.MAXIMA),
        Text(
            shows="Very thin crests along the tilt's zero contour, over deep bodies too.",
            choose="For the sharpest picture of clean data. Its lines lie outside deep bodies, "
            "as the tilt's zero does.",
            needs=AT_THE_POLE + VERY_CLEAN,
            formula="H(ETilt), with ETilt = atan(k·f_z / H(AS))." + NOTATION,
            citation=ARISOY_2013,
        ),
        "enhanced total horizontal derivative",
        _ETILT_K,
        position=16,
    ),
    edge_filter(
        "hyperbolictilt",
        "Hyperbolic tilt angle",
        Group.TILT,
        core.hyperbolic_tilt,
        Product("Hyperbolic tilt", "1", DIVERGING, Edges.ZERO),
        Text(
            shows="A red line just inside each edge and a blue one just outside, where the tilt is "
            "±45°. For a magnetic contact, they are twice its depth apart.",
            choose="To see the depth of contacts at a glance.",
            needs=AT_THE_POLE,
            formula="Re atanh(f_z / THG). It is infinite where the two are equal, so it is held "
            "within ±5.",
            citation=COOPER_2006,
        ),
        "HTA",
        position=21,
    ),
    edge_filter(
        "ehga",
        "Enhanced horizontal gradient amplitude (EHGA)",
        Group.TILT,
        core.ehga,
        Product("EHGA", "rad", CRESTS, Edges.MAXIMA),
        Text(
            shows="The crests of the horizontal gradient as thin lines on a flat background.",
            choose="In place of TAHG, for a cleaner map of the same crests.",
            needs=AT_THE_POLE + CLEAN,
            formula="asin(k·(V(THG) / √(H(THG)² + V(THG)²) − 1) + 1), with the argument held above "
            "−1." + NOTATION,
            citation="Pham et al. (2022), as PyGMI's manual cites it.",
        ),
        "arcsine",
        option(core.ehga, "K", "k", "At least 2. A larger k draws thinner lines."),
        position=22,
    ),
)

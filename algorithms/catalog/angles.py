"""The tilt angle, the theta map and the filters built on them."""

from functools import partial

from ... import core
from ..display.colours import ALL_CRESTS, ANGLES, DIVERGING, RIGHT_ANGLE, crests
from ..display.styles import Product
from ..framework import Edges, Group
from ..framework.parameters import Usual, option
from ..running.one_grid import edge_filter
from .phrases import ANY_INCLINATION, AT_THE_POLE, CLEAN, COOPER_2014, NOTATION, VERY_CLEAN

_COOPER_2006 = "Cooper and Cowan (2006), Computers & Geosciences 32, 1585–1591."
_ARISOY_2013 = (
    "Arısoy and Dikmen (2013), Edge detection of magnetic sources using enhanced total horizontal "
    "derivative of the tilt angle."
)
_ETILT_K = option(
    core.etilt,
    "K",
    "k (per metre)",
    "Leave it unset for the paper's 1 / √(dx² + dy²). A larger k steepens the step at an edge.",
    usual=Usual(0.03, 30, cells=-1),
)

_filter = partial(edge_filter, Group.TILT)

DECLARATIONS = (
    _filter(
        "tilt",
        "Tilt angle (TDR)",
        core.tilt,
        Product("Tilt", "rad", ANGLES, Edges.ZERO),
        position=4,
        is_main=True,
        tags="TA, TDR, tilt derivative",
        shows="Dense or magnetic bodies as positive (red) patches, weak and strong alike.",
        choose="As the general map of structure. Its zero contour lies outside deep or narrow "
        "bodies, and also runs between bodies of opposite sign.",
        needs=AT_THE_POLE,
        formula="atan(f_z / THG), with z down",
        citation="Miller and Singh (1994), Journal of Applied Geophysics 32, 213–217.",
    ),
    _filter(
        "thgoftilt",
        "THDR – Total horizontal gradient of the tilt angle",
        core.thg_of_tilt,
        Product("THG of tilt", "rad/m", ALL_CRESTS, Edges.MAXIMA),
        position=5,
        is_main=True,
        tags="THDR, THDR_Tilt, HD_TDR",
        shows="How fast the tilt changes. A crest's height falls with the depth of the edge.",
        choose="For contacts of any strength in clean data, where it is among the most exact. With "
        "a little noise, it draws false lines wherever the field is flat.",
        needs=AT_THE_POLE + CLEAN,
        formula="H(tilt)." + NOTATION,
        citation="Verduzco, Fairhead, Green and MacKenzie (2004), The Leading Edge 23, 116–119.",
    ),
    _filter(
        "theta",
        "Theta map",
        core.theta,
        Product("Theta", "1", crests(0.7, 1), Edges.MAXIMA),
        position=6,
        is_main=True,
        tags="cos theta, TM",
        shows="The horizontal share of the gradient, from 0 to 1. Its broad crests follow the "
        "tilt's zero contour.",
        choose="To outline weak and strong bodies alike with first derivatives only. It draws a "
        "false line between bodies of opposite sign.",
        needs=AT_THE_POLE,
        formula="cos θ = THG / AS",
        citation="Wijns, Perez and Kowalczyk (2005), Geophysics 70, L39–L43.",
    ),
    _filter(
        "tdx",
        "TDX – Horizontal tilt angle",
        core.tdx,
        Product("TDX", "rad", crests(0.7, RIGHT_ANGLE), Edges.MAXIMA),
        position=7,
        is_main=True,
        tags="normalized tilt",
        shows="The tilt's zero contour as a sharp crest.",
        choose="In place of the theta map, for thinner lines in the same places. It draws a false "
        "line between bodies of opposite sign.",
        needs=AT_THE_POLE,
        formula="atan(THG / |f_z|)",
        citation=_COOPER_2006,
    ),
    _filter(
        "tahg",
        "TAHG – Tilt angle of the horizontal gradient",
        core.tahg,
        Product("TAHG", "rad", crests(0, RIGHT_ANGLE), Edges.MAXIMA),
        position=8,
        is_main=True,
        tags="TTHG, tilt of THG",
        shows="The crests of the horizontal gradient, all raised to the same height.",
        choose="To place the edges of deep and shallow bodies of either sign. LTHG draws the same "
        "crests as thinner lines.",
        needs=AT_THE_POLE + CLEAN,
        formula="atan(V(THG) / H(THG))." + NOTATION,
        citation="Ferreira, de Souza, Bongiolo and de Castro (2013), Geophysics 78, J33–J41.",
    ),
    _filter(
        "asoftilt",
        "AT – Analytic signal of the tilt angle",
        core.as_of_tilt,
        Product("AS of tilt", "rad/m", ALL_CRESTS, Edges.MAXIMA),
        position=9,
        tags="AT, ASTA",
        shows="The length of the tilt's whole gradient.",
        choose="For clean magnetic data at low latitude, where it places edges best of all. A "
        "little noise ruins it, and on gravity it misses most edges.",
        needs="Gravity or magnetic data. It tolerates an inclined field, though it is safer to "
        "reduce to the pole first." + CLEAN,
        formula="√(H(tilt)² + V(tilt)²)." + NOTATION,
        citation="Ansari and Alamdar (2011), Iranian Journal of Science and Technology 35, 81–88.",
    ),
    _filter(
        "tiltofas",
        "Tilt of the analytic signal",
        core.tilt_of_as,
        Product("Tilt of AS", "rad", crests(0, RIGHT_ANGLE), Edges.MAXIMA),
        position=10,
        tags="TA, TAAS, remanence",
        shows="The crests of the analytic signal, all raised to the same height.",
        choose="For magnetic data that cannot be reduced to the pole, when weak bodies matter.",
        needs=ANY_INCLINATION + CLEAN,
        formula="atan(V(AS) / H(AS))." + NOTATION,
        citation=COOPER_2014,
    ),
    _filter(
        "mtm",
        "MTM – Modified theta map",
        core.mtm,
        Product("MTM", "rad", crests(RIGHT_ANGLE, 0), Edges.MINIMA),
        option(
            core.mtm,
            "P",
            "p",
            "Usually 0.05 to 5. It sets the width of the lines, roughly in cells; well under 1 "
            "they break up.",
            usual=Usual(0.05, 10),
        ),
        position=14,
        is_main=True,
        tags="enhanced theta",
        shows="Thin troughs where the vertical derivative changes sign.",
        choose="For crisp outlines of shallow bodies. It draws deep bodies too large, and a false "
        "line between bodies of opposite sign.",
        needs=AT_THE_POLE + CLEAN,
        formula="acos(H(f_z) / √(H(f_z)² + (f_z / (h·p))²)), with h = √(dx·dy)." + NOTATION,
        citation="Chen, Zhou, Liu and Zhang (2017), Chinese Journal of Geophysics 60, 203–218.",
    ),
    _filter(
        "etilt",
        "ETilt – Enhanced tilt angle",
        core.etilt,
        Product("ETilt", "rad", ANGLES, Edges.ZERO),
        _ETILT_K,
        position=15,
        is_main=True,
        tags="enhanced tilt",
        shows="The tilt's positive and negative patches, with a steep step between them.",
        choose="To see bodies as solid shapes. Its zero contour is the tilt's.",
        needs=AT_THE_POLE + CLEAN,
        formula="atan(k·f_z / H(AS))." + NOTATION,
        citation=_ARISOY_2013,
    ),
    _filter(
        "ethdr",
        "ETHDR – Enhanced horizontal derivative of the tilt angle",
        core.ethdr,
        Product("ETHDR", "rad/m", ALL_CRESTS, Edges.MAXIMA),
        _ETILT_K,
        position=16,
        is_main=True,
        tags="enhanced total horizontal derivative",
        shows="Very thin crests along the tilt's zero contour, over deep bodies too.",
        choose="For the sharpest picture of clean data. Its lines lie outside deep bodies, as the "
        "tilt's zero does.",
        needs=AT_THE_POLE + VERY_CLEAN,
        formula="H(ETilt), with ETilt = atan(k·f_z / H(AS))." + NOTATION,
        citation=_ARISOY_2013,
    ),
    _filter(
        "hyperbolictilt",
        "HTA – Hyperbolic tilt angle",
        core.hyperbolic_tilt,
        Product("Hyperbolic tilt", "1", DIVERGING, Edges.ZERO),
        position=21,
        tags="HTA",
        shows="A red line just inside each edge and a blue one just outside, where the tilt is "
        "±45°. For a magnetic contact, they are twice its depth apart.",
        choose="To see the depth of contacts at a glance.",
        needs=AT_THE_POLE,
        formula="Re atanh(f_z / THG). It is infinite where the two are equal, so it is held within "
        "±5.",
        citation=_COOPER_2006,
    ),
    _filter(
        "ehga",
        "EHGA – Enhanced horizontal gradient amplitude",
        core.ehga,
        Product("EHGA", "rad", crests(-RIGHT_ANGLE, RIGHT_ANGLE), Edges.MAXIMA),
        option(
            core.ehga, "K", "k", "At least 2. A larger k draws thinner lines.", usual=Usual(2, 20)
        ),
        position=22,
        tags="arcsine",
        shows="The crests of the horizontal gradient as thin lines on a flat background.",
        choose="In place of TAHG, for a cleaner map of the same crests.",
        needs=AT_THE_POLE + CLEAN,
        formula="asin(k·(V(THG) / √(H(THG)² + V(THG)²) − 1) + 1), with the argument held above "
        "−1." + NOTATION,
        citation="Pham et al. (2022), as PyGMI's manual cites it.",
    ),
)

"""Has campon, which is the argument, and pycrate decode the same random messages, and compares them."""

import json
import random
import subprocess
import sys
from importlib import import_module

LTE = {"earfcn": "earfcn earfcn_extended csg_earfcn csg_earfcn_extended", "pcid": "pcid"}
QUALITY = {"thresh_eutran_high_q": "thresh_e_utran_high_q", "eutran_rsrpmin": "e_utran_rsrpmin"}
# For each message: how it starts, pycrate's module, and our fields with their names for them.
MESSAGES = {
    "si21": ("050646", "si_21_rest_octets", {
        "eab_authorization_mask": "eab_authorization_mask additional_eab_authorization_mask",
        "eab_subcategory": "eab_subcategory additional_eab_subcategory",
        "ps_eab_authorization_mask": "common_plmn_ps_eab_authorization_mask ps_eab_authorization_mask",
        "si21_index": "si_21_index"}),
    "si22": ("050647", "si_22_rest_octets", {
        "mcc": "mcc", "mnc": "mnc", "additional_acc": "additional_acc", "ncc_permitted": "ncc_permitted",
        "ps_acc": "common_plmn_ps_acc ps_acc", "common_plmn_allowed": "common_plmn_allowed"}),
    "si23": ("05064f", "si_23_rest_octets", LTE | QUALITY | {
        "uarfcn": "utran_arfcn", "plmn_index": "plmn_index"}),
    "si2quater": ("050607", "si2quater_rest_octets", LTE | QUALITY | {
        "psc": "psc", "uarfcn": "csg_fdd_uarfcn csg_tdd_uarfcn",
        "nc2_csg_pccn_permitted": "nc2_csg_pccn_permitted"}),
    "notification": ("050620", "ntn_rest_octets", {
        "call": "group_call_reference", "channel_description": "channel_description",
        "cell_global_count": "cell_global_count", "hr_amr_config": "hr_amr_config"}),
    "si10": ("00", "si10_rest_octets", {name: name for name in (
        "first_frequency", "bsic", "bcc", "cell_reselect_hysteresis", "rxlev_access_min", "penalty_time")}),
}  # fmt: skip
PADDING = f"{0x2B:08b}" * 20


def rest_octets(kind, rng):
    """Random bits, mostly zeros so that lists end. SI 2quater is led past its older parts, to Release 8."""
    bits = ""
    if kind == "si2quater":
        for step in "0" * 21 + "H00H0H00H":
            bits += str(1 - int(PADDING[len(bits)])) if step == "H" else step
    density = rng.uniform(0.2, 0.6)
    bits += "".join(str(int(rng.random() < density)) for _ in range(160 - len(bits)))
    return int(bits, 2).to_bytes(20, "big")


def leaves(tree):
    """Every name with its number, in order. Theirs are strings of bits."""
    for name, value in tree.items() if isinstance(tree, dict) else (("", part) for part in tree):
        if isinstance(value, dict | list):
            yield from leaves(value)
        if isinstance(value, int) or (isinstance(value, str) and value and not value.strip("01")):
            yield name, value if isinstance(value, int) else int(value, 2)
    if isinstance(tree, dict) and "call_priority" in tree:
        widths = dict(
            reference=27, service_flag=1, acknowledgement_flag=1, call_priority=3, ciphering_information=4
        )
        yield "call", int("".join(f"{tree[name]:0{width}b}" for name, width in widths.items()), 2)


def theirs(module, octets):
    grammar = getattr(import_module(f"pycrate_csn1dir.{module}"), module)
    try:
        grammar.from_bytes(octets)
    except Exception:
        return None
    return list(leaves(json.loads(grammar.to_json())))


rng = random.Random(1)
for kind, (start, module, fields) in MESSAGES.items():
    blocks = "\n".join(start + rest_octets(kind, rng).hex() for _ in range(1500))
    run = subprocess.run([sys.argv[1], "decode", "--json"], input=blocks, capture_output=True, text=True)
    compared, seen = 0, set()
    for ours in map(json.loads, run.stdout.splitlines()):
        other = theirs(module, bytes.fromhex(ours["hex"][len(start) :]))
        if other is None or "rest_octets_error" in ours:
            continue
        compared += 1
        for name, names in fields.items():
            own = [value for key, value in leaves(ours.get("rest_octets", {})) if key == name]
            assert own == [value for key, value in other if key in names.split()], (ours["hex"], name)
            seen |= {name} if own else set()
    assert compared > 100 and seen == set(fields), (kind, compared, set(fields) - seen)
    print(kind, compared)

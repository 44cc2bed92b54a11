"""User and group ids, capabilities, keys and security modules."""

from syscalls.call import Call, Kind
from syscalls.kinds.on_first_use import OnFirstUse
from syscalls.pointers import Scalar, array, buffer, in_out, out, returned, string
from syscalls.scalars import enum, fd, flags, hex32, int32, number, uint32, user_id
from syscalls.signature import Signature
from syscalls.values import Value

capabilities, keys, security = map(OnFirstUse, ("capabilities", "keys", "security"))


def _short_id(raw: int, call: Call) -> Value:
    raw &= 0xFFFF
    return -1 if raw == 0xFFFF else raw


def _id_calls(size: int, kind: Kind) -> dict[str, Signature]:
    """The calls whose ids have `size` bytes."""
    stored = Scalar(size, kind)
    calls = {
        "getgroups": Signature("creds", size=int32, list=out(array(stored, returned))),
        "setgroups": Signature(
            "creds", size=int32, list=array(stored, lambda call: call.raw[0] & 0xFFFFFFFF)
        ),
    }
    for id_name in ("uid", "gid"):
        real, effective, saved = (role + id_name for role in "res")
        for name, parameters in [
            (f"set{id_name}", {id_name: kind}),
            (f"setfs{id_name}", {f"fs{id_name}": kind}),
            (f"setre{id_name}", {real: kind, effective: kind}),
            (f"setres{id_name}", dict.fromkeys((real, effective, saved), kind)),
            (f"getres{id_name}", dict.fromkeys((real, effective, saved), out(stored))),
        ]:
            calls[name] = Signature("creds", **parameters)
        calls[f"get{id_name}"] = calls[f"get{effective}"] = Signature("creds pure")
    return calls


_ID_CALLS = _id_calls(4, user_id)

SIGNATURES = {
    **_ID_CALLS,
    **{f"{name}32": signature for name, signature in _ID_CALLS.items()},
    "capget": Signature("creds", hdrp=capabilities.header, datap=out(capabilities.sets)),
    "capset": Signature("creds", hdrp=capabilities.header, datap=capabilities.sets),
    "add_key": Signature(
        type=string, description=string, payload=buffer(3), plen=number, keyring=keys.key
    ),
    "request_key": Signature(
        type=string, description=string, callout_info=string, dest_keyring=keys.key
    ),
    "keyctl": Signature(
        operation=keys.operation,
        arg2=keys.arg2,
        arg3=keys.arg3,
        arg4=keys.arg4,
        arg5=keys.arg5,
    ),
    "landlock_create_ruleset": Signature(
        "desc",
        attr=security.ruleset,
        size=number,
        flags=flags("credentials.landlock_create", "LANDLOCK_CREATE_RULESET_???"),
        returns=security.ruleset_result,
    ),
    "landlock_add_rule": Signature(
        "desc",
        ruleset_fd=fd,
        rule_type=enum("credentials.landlock_rules", "LANDLOCK_RULE_???"),
        rule_attr=security.rule,
        flags=flags("credentials.landlock_add"),
    ),
    "landlock_restrict_self": Signature(
        "desc", ruleset_fd=fd, flags=flags("credentials.landlock_restrict")
    ),
    "lsm_get_self_attr": Signature(
        attr=security.attribute,
        ctx=out(security.first_context),
        size=in_out(Scalar(4)),
        flags=flags("credentials.lsm_flags", "LSM_FLAG_???"),
    ),
    "lsm_set_self_attr": Signature(
        attr=security.attribute, ctx=security.context, size=uint32, flags=hex32
    ),
    "lsm_list_modules": Signature(ids=out(security.modules), size=in_out(Scalar(4)), flags=hex32),
}

# There, the names without a suffix are the calls from when ids had 16 bits.
OVERRIDES = {"i386": _id_calls(2, _short_id)}

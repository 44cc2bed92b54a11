from syscalls.signature import Signature

SIGNATURES: dict[str, Signature] = {}

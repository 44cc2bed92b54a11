"""Check a file's IMA signature against the keys in DEBUGINFOD_IMA_CERT_PATH.

Python has no public-key operations, so they are those of OpenSSL's libcrypto, as for elfutils.
"""

from __future__ import annotations

import binascii
import ctypes
import hashlib
import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from ctypes import POINTER, c_char_p, c_int, c_long, c_size_t, c_void_p
from functools import cache
from pathlib import Path

_LIBRARIES = ("libcrypto.so.3", "libcrypto.so.4", "libcrypto.so.1.1")
# The result, then the parameters.
_PROTOTYPES = {
    "d2i_X509": (c_void_p, c_void_p, POINTER(c_char_p), c_long),
    "d2i_PUBKEY": (c_void_p, c_void_p, POINTER(c_char_p), c_long),
    "X509_get_pubkey": (c_void_p, c_void_p),
    "X509_free": (None, c_void_p),
    "EVP_get_digestbyname": (c_void_p, c_char_p),
    "EVP_PKEY_CTX_new": (c_void_p, c_void_p, c_void_p),
    "EVP_PKEY_CTX_ctrl": (c_int, c_void_p, c_int, c_int, c_int, c_int, c_void_p),
    "EVP_PKEY_CTX_free": (None, c_void_p),
    "EVP_PKEY_verify_init": (c_int, c_void_p),
    "EVP_PKEY_verify": (c_int, c_void_p, c_char_p, c_size_t, c_char_p, c_size_t),
    "ERR_clear_error": (None,),
}
_ANY, _EVP_PKEY_CTRL_MD = -1, 1
_KEY_SUFFIXES = (".der", ".pem", ".crt", ".cer", ".cert")
_PEM = re.compile(rb"-----BEGIN (?:CERTIFICATE|PUBLIC KEY)-----([^-]+)-----END")
# The kernel's signature_v2_hdr: type, version and hash; then the key's id and a length.
_HEADER = struct.Struct(">3s4xH")
# Only what elfutils accepts may go into its cache.
_HASHES = {b"\3\2\2": "sha1", b"\3\2\4": "sha256"}


class Unverified(Exception):
    """The text gives the cause, and any remedy other than not to verify."""


@cache
def _crypto() -> ctypes.CDLL:
    for name in _LIBRARIES:
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(name)
            for function, (result, *parameters) in _PROTOTYPES.items():
                getattr(library, function).restype = result
                getattr(library, function).argtypes = parameters
            return library
    raise Unverified("libcrypto is missing (install OpenSSL)")


def _encoded_keys() -> Iterator[bytes]:
    for folder in filter(None, os.environ.get("DEBUGINFOD_IMA_CERT_PATH", "").split(":")):
        paths = []
        with suppress(OSError):
            paths = [path for path in Path(folder).iterdir() if path.suffix in _KEY_SUFFIXES]
        for path in filter(os.path.isfile, paths):
            with suppress(OSError, binascii.Error):
                data = path.read_bytes()
                yield binascii.a2b_base64(text[1]) if (text := _PEM.search(data)) else data


def _parse_key(data: bytes) -> int | None:
    crypto = _crypto()
    if certificate := crypto.d2i_X509(None, c_char_p(data), len(data)):
        key = crypto.X509_get_pubkey(certificate)
        crypto.X509_free(certificate)
    else:
        key = crypto.d2i_PUBKEY(None, c_char_p(data), len(data))
    # Python's ssl module reads the same queue of errors.
    crypto.ERR_clear_error()
    return int(key) if key else None


@cache
def trusted_keys() -> list[int]:
    """Pointers to at least one EVP_PKEY."""
    if keys := list(filter(None, map(_parse_key, _encoded_keys()))):
        return keys
    raise Unverified(
        "DEBUGINFOD_IMA_CERT_PATH names no folder with a certificate (Fedora's is /etc/keys/ima)"
    )


def _has_signed(key: int, algorithm: str, digest: bytes, signature: bytes) -> bool:
    crypto = _crypto()
    context = crypto.EVP_PKEY_CTX_new(key, None)
    method = crypto.EVP_get_digestbyname(algorithm.encode())
    is_valid = bool(
        context
        and method
        and crypto.EVP_PKEY_verify_init(context) == 1
        and crypto.EVP_PKEY_CTX_ctrl(context, _ANY, _ANY, _EVP_PKEY_CTRL_MD, 0, method) == 1
        and crypto.EVP_PKEY_verify(context, signature, len(signature), digest, len(digest)) == 1
    )
    crypto.EVP_PKEY_CTX_free(context)
    crypto.ERR_clear_error()
    return is_valid


def verify(path: str, signature: str) -> None:
    """`signature` is the file's security.ima attribute, in hexadecimal."""
    if not signature:
        raise Unverified("the file has no signature")
    try:
        data = bytes.fromhex(signature)
        algorithm = _HASHES[_HEADER.unpack_from(data)[0]]
    except (ValueError, KeyError, struct.error):
        raise Unverified("the file's signature has an unknown form") from None
    with open(path, "rb") as file:
        digest = hashlib.file_digest(file, algorithm).digest()
    if not any(_has_signed(key, algorithm, digest, data[_HEADER.size :]) for key in trusted_keys()):
        raise Unverified("the file's signature matches no certificate in DEBUGINFOD_IMA_CERT_PATH")

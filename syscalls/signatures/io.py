"""Reading, writing and closing descriptors."""

from syscalls.pointers import buffer, out, returned
from syscalls.scalars import fd, number
from syscalls.signature import Signature

SIGNATURES = {
    "read": Signature("desc", fd=fd, buf=out(buffer(returned)), count=number),
    "write": Signature("desc", fd=fd, buf=buffer(2), count=number),
    "close": Signature("desc", fd=fd),
}

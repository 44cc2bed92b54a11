"""The bytes of a descriptor's copy, and the working memory that lies after them.

A copy is a header, what /proc makes the descriptor's link from, and then any details.
"""

import struct

LARGEST_COPY = 8192
PATH_MAX = 4096

# The kind of link, the kind of details, and the offset at which the details begin.
HEADER = struct.Struct("<BBH")
LINK_KIND, DETAILS_KIND, LINK_END = 0, 1, 2
LINK = HEADER.size

# Kinds of link, with what follows the header. Each name ends with a NUL.
NO_LINK = 0  # Nothing: the descriptor is not open, or its path is too long for /proc.
PATH, UNLINKED_PATH = 1, 2  # The names from the file up to the root.
ANON_INODE = 3  # A name.
PIPE, SOCKET, NAMESPACE = 4, 5, 6  # An inode number, and for the last two the protocol or type.
PIDFS = 7  # Nothing.
DMA_BUF = 8  # The dentry's name, and the buffer's if it has one.
INODE_NUMBER_SIZE = 8
# A program can give a name of any length up to PATH_MAX only on FUSE. Others allow 255 bytes.
LONGEST_NAME = 2048

# Kinds of details. A number is -1 where /proc would not show it.
NO_DETAILS, DEVICE, EVENTFD, PIDFD, SIGNALFD, INET, INET6, UNIX, NETLINK = range(9)
DETAILS = {
    DEVICE: struct.Struct("<IiH"),  # i_rdev, the index of a pty's master, and the type in i_mode
    EVENTFD: struct.Struct("<Qib"),  # the count, the id, and whether it is a semaphore
    PIDFD: struct.Struct("<i"),
    SIGNALFD: struct.Struct("<Q"),
    INET: struct.Struct(">HH4s4s"),  # the local and the remote port, and then their hosts
    INET6: struct.Struct(">HH16s16s"),
    UNIX: struct.Struct("<I"),  # the peer's inode number; sun_path follows
    NETLINK: struct.Struct("<IH"),  # the port and the protocol
}

# The working memory. The verifier knows nothing of what it holds, so no value here multiplies the
# states that it must follow.
_WORDS = range(LINK + PATH_MAX + LONGEST_NAME + 4, LARGEST_COPY, 8)
# How many bytes the copy has so far.
SIZE = _WORDS[0]
# The address of the pointer that led to the file or the cwd, and what it held then.
SLOT, SLOT_VALUE = _WORDS[1:3]
# Kernel pointers. FILE is 0 for the cwd.
FILE, INODE, SOCK = _WORDS[3:6]
# Where the path begins, where it ends, and how far the walk is. The first two are struct paths.
FIRST_VFSMOUNT, FIRST_DENTRY, ROOT_VFSMOUNT, ROOT_DENTRY, VFSMOUNT, DENTRY = _WORDS[6:12]
# Members of the mount that the walk is in.
MOUNT_ROOT, PARENT_MOUNT, MOUNTPOINT = _WORDS[12:15]
PASS, CHECKSUM, EARLIER_CHECKSUM, IS_WALKED = _WORDS[15:19]
# The part of a kernel struct that was fetched last.
FETCHED = _WORDS[19]

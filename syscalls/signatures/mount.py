"""Making, changing and describing mounts."""

from syscalls.kinds import mount
from syscalls.pointers import Scalar, array, out, path, returned, string
from syscalls.scalars import dirfd, enum, fd, flags, hex_number, number
from syscalls.signature import Signature

_tree_flags = flags("mount.open_tree", "OPEN_TREE_???")

SIGNATURES = {
    "mount": Signature(
        "file",
        source=path,
        target=path,
        filesystemtype=mount.filesystem_type,
        mountflags=mount.mount_flags,
        data=mount.mount_data,
    ),
    "umount": Signature("file", target=path),
    "umount2": Signature("file", target=path, flags=flags("mount.unmount", "MNT_???")),
    "chroot": Signature("file", path=path),
    "pivot_root": Signature("file", new_root=path, put_old=path),
    "open_tree": Signature("desc file", dirfd=dirfd, path=path, flags=_tree_flags, returns=fd),
    "open_tree_attr": Signature(
        "desc file",
        dirfd=dirfd,
        path=path,
        flags=_tree_flags,
        attr=mount.attribute_changes,
        size=number,
        returns=fd,
    ),
    "move_mount": Signature(
        "desc file",
        from_dirfd=dirfd,
        from_path=path,
        to_dirfd=dirfd,
        to_path=path,
        flags=flags("mount.move", "MOVE_MOUNT_???"),
    ),
    "mount_setattr": Signature(
        "desc file",
        dirfd=dirfd,
        pathname=path,
        flags=flags("mount.lookup", "AT_???"),
        attr=mount.attribute_changes,
        size=number,
    ),
    "fsopen": Signature(
        "desc", fsname=string, flags=flags("mount.fsopen", "FSOPEN_???"), returns=fd
    ),
    "fspick": Signature(
        "desc file", dirfd=dirfd, path=path, flags=flags("mount.fspick", "FSPICK_???"), returns=fd
    ),
    "fsconfig": Signature(
        "desc file",
        fd=fd,
        cmd=enum("mount.fsconfig", "FSCONFIG_???"),
        key=mount.config_key,
        value=mount.config_value,
        aux=mount.config_aux,
    ),
    "fsmount": Signature(
        "desc",
        fsfd=fd,
        flags=flags("mount.fsmount", "FSMOUNT_???"),
        attr_flags=flags("mount.attributes", "MOUNT_ATTR_???"),
        returns=fd,
    ),
    "statmount": Signature(
        req=mount.status_request,
        smbuf=out(mount.status),
        bufsize=number,
        flags=flags("mount.statmount", "STATMOUNT_???"),
    ),
    "listmount": Signature(
        req=mount.list_request,
        mnt_ids=out(array(Scalar(8, hex_number), returned)),
        nr_mnt_ids=number,
        flags=flags("mount.listmount", "LISTMOUNT_???"),
    ),
}

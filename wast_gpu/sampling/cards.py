"""What torch says of a CUDA card. Call these only once `hardware.cards` has found one."""

import re
import warnings


def unusable(device: str) -> str:
    """Why the installed torch cannot run on this card, or nothing. Torch itself only warns."""
    import torch

    try:
        with warnings.catch_warnings(action="ignore"):
            name, own = torch.cuda.get_device_name(device), torch.cuda.get_device_capability(device)
            built = re.findall(r"(sm|compute)_(\d+)(\d)", " ".join(torch.cuda.get_arch_list()))
    except RuntimeError as error:
        return f"{device} does not answer ({first_line(error)})"
    versions = [(code, (int(major), int(minor))) for code, major, minor in built]
    # Machine code runs on later cards of its own generation, and the driver compiles `compute` for any later.
    if not built or any(each <= own and (code == "compute" or each[0] == own[0]) for code, each in versions):
        return ""
    age = "old" if own < max(each for _, each in versions) else "new"
    return f"{name} (sm_{own[0]}{own[1]}) is too {age} for torch {torch.__version__}"


def free_bytes(device: str) -> int:
    """What is free on the card, with what torch has set aside and does not use."""
    import torch

    try:
        spare = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + spare
    except RuntimeError:  # a card can be too full even to be asked
        return 0


def release() -> None:
    """Gives back the memory that torch has set aside, for other programs to use."""
    import torch

    torch.cuda.empty_cache()


def first_line(error: BaseException) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:200]

"""Running one job on each of a chain's blocks, with any worker threads that the chain has.

A block has its own random numbers and scratch space, so the draws do not depend on which thread takes it. The
time does, since a block must move to another core's cache. So each thread has a seat, and begins with that
seat's blocks. A visit to a node lasts microseconds, which is too short for locks: the threads watch counters.
"""

from typing import Any

from numba import types

from wast_gpu.compiled.bundle import Bundle, call
from wast_gpu.compiled.jit import entry, inline, inner, intrinsic
from wast_gpu.compiled.random import fold
from wast_gpu.models.finished.compiled.layout import LINE, NO_KEY, Job

TURN, JOB, THEN, KEY = range(4)  # places in the first line of `chain.board`
BEGUN, DONE = range(2)  # and in the further lines, one for each block
PATIENCE = 2**18  # idle looks at the board, after which a worker hands its core back for a moment


@intrinsic
def _at(typing: Any, like: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], arguments[0].type)

    return like(like, address), generate


def _atomic(operation: str) -> Any:
    """(array, index, value) → the element as it was. "load" ignores the value."""

    @intrinsic
    def function(typing: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = builder.gep(
                context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]]
            )
            if operation == "load":
                return builder.load_atomic(pointer, "acquire", 8)
            return builder.atomic_rmw(operation, pointer, arguments[2], "acq_rel")

        return types.int64(array, types.int64, types.int64), generate

    return function


_look = _atomic("load")
_raise = _atomic("max")


@inline
def block_of(chain: Bundle, index: int) -> Bundle:
    return _at(chain.first, chain.blocks[index])


@inline
def _work(chain: Bundle, index: int) -> None:
    board = chain.board
    block = block_of(chain, index)
    call(board[JOB], block, fold(board[KEY], index))
    if board[THEN]:
        call(board[THEN], block, NO_KEY)


@inline
def _take_block(chain: Bundle, index: int, turn: int) -> None:
    """Does the posted job on a block, unless another thread has begun it."""
    board = chain.board
    line = LINE * (index + 1)
    seems_free = _look(board, line + BEGUN, 0) < turn  # a look is cheaper than a claim
    if seems_free and _raise(board, line + BEGUN, turn) < turn:
        _work(chain, index)
        _raise(board, line + DONE, turn)


@inner
def _take_blocks(chain: Bundle, seat: int, turn: int) -> None:
    """Its own, the dearest first, and then any that are left, the cheapest first."""
    for index in range(len(chain.seat)):
        if chain.seat[index] == seat:
            _take_block(chain, index, turn)
    for index in range(len(chain.seat) - 1, -1, -1):
        _take_block(chain, index, turn)


@inner
def _post(chain: Bundle, address: int, key: int, next_address: int) -> None:
    """Returns when every block has done the job at one address, and then that at the next, unless it is 0."""
    board = chain.board
    board[JOB] = address
    board[THEN] = next_address
    board[KEY] = key
    if not chain.workers:
        for index in range(chain.used):
            _work(chain, index)
        return
    turn = board[TURN] + 1
    for index in range(chain.used, len(chain.seat)):  # those without traits are not to be taken
        _raise(board, LINE * (index + 1) + BEGUN, turn)
    _raise(board, TURN, turn)
    _take_blocks(chain, 0, turn)
    for index in range(chain.used):
        while _look(board, LINE * (index + 1) + DONE, 0) < turn:
            pass


@inline
def each_block(chain: Bundle, job: Job, key: int) -> None:
    _post(chain, chain.model.jobs[job.value], key, 0)


@inline
def each_block_then(chain: Bundle, job: Job, key: int, then: Job) -> None:
    """then: a second job, which needs no key. A block goes on to it without waiting for the others."""
    _post(chain, chain.model.jobs[job.value], key, chain.model.jobs[then.value])


@entry
def serve(chain: Bundle, seat: int) -> None:
    """Works in this seat until no job has come for a while."""
    idle = last = 0
    while idle < PATIENCE:
        turn = _look(chain.board, TURN, 0)
        idle += 1
        if turn > last:
            _take_blocks(chain, seat, turn)
            last = turn
            idle = 0

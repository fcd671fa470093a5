"""Triton's interpreter spends most of its time on patching Triton's language anew for each call."""


def quicken() -> None:
    """Lets it do so only at the first call of each function."""
    from triton.runtime.interpreter import InterpretedFunction

    patched = set()
    call = InterpretedFunction.__call__

    def quick(self, *arguments, **options):
        if self in patched:
            return self.rewrite()(*arguments, **options)
        patched.add(self)
        return call(self, *arguments, **options)

    InterpretedFunction.__call__ = quick

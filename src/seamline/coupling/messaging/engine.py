"""What an engine must do: carry requests to the subdomains, wherever they run."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from seamline.coupling.messaging.server import Description, Failure, Request
from seamline.errors import InputError, SubdomainError


class Engine(ABC):
    """An engine carries requests and replies, and knows nothing of what they mean."""

    def __init__(self, descriptions: Mapping[str, Description]) -> None:
        self.descriptions = descriptions
        self.calls: dict[str, Counter[str]] = {"solve": Counter(), "respond": Counter()}
        self.listeners: list[Callable[[Mapping[str, Request], Mapping[str, Any]], None]] = []
        """Each hears the requests and the replies of every exchange that succeeds."""

    @abstractmethod
    def exchange(self, requests: Mapping[str, Request]) -> Mapping[str, Any]:
        """Have every request handled, at the same time if possible, and return all replies."""

    def end_step(self) -> None:  # noqa: B027
        """A load or time step of the case is over."""

    def ask(self, requests: Mapping[str, Request]) -> Mapping[str, Any]:
        """Exchange requests, count the solver calls, and raise the first failure."""
        for name, request in requests.items():
            if request.action in self.calls:
                self.calls[request.action][name] += 1
        replies = self.exchange(requests)
        for name in requests:
            if isinstance(failure := replies[name], Failure):
                if failure.bad_input:
                    raise InputError(failure.cause)
                raise SubdomainError(name, failure.cause, failure.retryable)
        for listener in self.listeners:
            listener(requests, replies)
        return replies

    def ask_all(self, request: Request) -> Mapping[str, Any]:
        return self.ask(dict.fromkeys(self.descriptions, request))

    def prepare(self, dirichlet: Callable[[str], list[str] | None], accuracy: float = 0.0) -> None:
        """Let large subdomains factorise together, also those that will solve in turn.

        ``dirichlet`` gives a subdomain's sides with values, or None before linear responses, which
        need ``accuracy``. What fails here fails again in its turn, and is reported then.
        """
        able = [name for name, known in self.descriptions.items() if "prepare" in known.abilities]
        if len(able) > 1:
            self.exchange({n: Request("prepare", {}, {}, accuracy, dirichlet(n)) for n in able})

    def most_calls(self, action: str) -> int:
        return max(self.calls[action].values(), default=0)

    def lacking(self, ability: str) -> list[str]:
        """The subdomains without an optional ability."""
        return [name for name, known in self.descriptions.items() if ability not in known.abilities]

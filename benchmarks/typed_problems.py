"""Five problems as a visitor might type them, each from another field and of another kind."""

import tomllib

from trcv import Problem

_FILES = {
    # A path function that is watched in continuous time
    "typed-barrier": """
        name = "Down-and-out call"
        equations = "dS = r S dt + sigma S dW"
        payoff = "exp(-r*T)*max(S - K, 0)*(path_min(S) > B)"
        horizon = 1
        parameters = { r = 0.05, sigma = 0.25, K = 100, B = 85 }
        state.S = { initial = 100 }
    """,
    # Square-root noise, an integral and a long horizon
    "typed-bond": """
        name = "Bond under Cox-Ingersoll-Ross rates"
        equations = "dr = kappa (theta - r) dt + sigma sqrt(r) dW"
        payoff = "exp(-integral(r))"
        horizon = 5
        parameters = { kappa = 0.5, theta = 0.04, sigma = 0.1 }
        state.r = { initial = 0.03, lower = 0 }
    """,
    # Two states with walls, and noise that does not commute
    "typed-epidemic": '''
        name = "Peak of an SIR epidemic"
        equations = """
        dS = -beta S I/N dt - sqrt(beta S I/N) dW1
        dI = (beta S I/N - gamma I) dt + sqrt(beta S I/N) dW1 - sqrt(gamma I) dW2
        """
        payoff = "path_max(I)"
        horizon = 60
        parameters = { beta = 0.3, gamma = 0.1, N = 1000 }
        state.S = { initial = 990, lower = 0 }
        state.I = { initial = 10, lower = 0 }
    ''',
    # A drift that grows faster than linearly, and noise in one state of two
    "typed-oscillator": '''
        name = "Van der Pol oscillator"
        equations = """
        dx = v dt
        dv = (mu (1 - x^2) v - x) dt + sigma dW
        """
        payoff = "x^2"
        horizon = 5
        parameters = { mu = 1, sigma = 0.5 }
        state.x = { initial = 1 }
        state.v = { initial = 0 }
    ''',
    # A first passage
    "typed-neuron": """
        name = "Time for a leaky neuron to fire"
        equations = "dV = (drive - V)/tau dt + sigma dW"
        payoff = "first_time(V >= threshold)"
        horizon = 100
        parameters = { drive = 18, tau = 10, sigma = 1.5, threshold = 15 }
        state.V = { initial = 0 }
    """,
}
NAMES = list(_FILES)


def typed_problem(name: str) -> Problem:
    return Problem.from_dict(tomllib.loads(_FILES[name]))

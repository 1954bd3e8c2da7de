"""For a fork server: cooperative workers share, split and shuffle after every few propagations."""

from portfolio.members import cooperative, team_proof
from portfolio.solvers.cdcl import search
from portfolio.trusted.compiled import compiled

cooperative.SLICE, cooperative.CALM, cooperative.PATIENCE, team_proof.EPOCH = 5, 1, 0, 2
cooperative.SHUFFLE = 20
for kernel in (*search.KERNELS, *team_proof.KERNELS):
    compiled(kernel)

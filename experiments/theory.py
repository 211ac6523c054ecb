"""The five-user example's optimal allocation and sequences."""

from common import FIVE_USERS, Figure

import design
import txrx

five = design.optimal(FIVE_USERS, 8, 2)
figure = Figure(__file__, 1, 2, size=(10, 4.4))
allocation, correlations = figure.panels
txrx.plot_allocation(five, allocation).set_title("each block is a user, and its area the power")
txrx.plot_correlations(five, correlations).set_title("only two streams interfere")
figure.record(allocation, "dimensions", "analytic", range(5), five.allocation.dimensions)
figure.record(allocation, "stream powers", "analytic", five.users, five.powers)
figure.save()

"""From runs to a result: state points, their phases, and the coexistence of two."""

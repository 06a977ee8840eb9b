"""Full games: matrices, compiled trees and simulated environments."""

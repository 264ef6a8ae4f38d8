"""The paper's integer program, in cvxpy on SCIP."""

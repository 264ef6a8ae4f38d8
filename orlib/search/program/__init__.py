"""The paper's integer program, written in cvxpy and solved by SCIP."""

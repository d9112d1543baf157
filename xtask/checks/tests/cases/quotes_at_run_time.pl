% The flag outlasts the load, and term_to_atom/2 sees it.
% goal: p(X,Y)
% query: p(X,Y)
:- set_prolog_flag(double_quotes,chars).
p("ab",Y-Z) :- atom_string(a,Y), term_to_atom(Z,'"q"').

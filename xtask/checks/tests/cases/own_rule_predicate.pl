% The program's rule/2 is not SWI-Prolog's.
% goal: learn(X,Y)
% query: learn(4,Y)
:- dynamic rule/2.
learn(X,Y) :- assertz((rule(A,B) :- double(A,B))), rule(X,Y).
double(A,B) :- B is 2 * A.

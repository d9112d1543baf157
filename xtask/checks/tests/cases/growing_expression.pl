% Each round hands arithmetic a longer list, so the terms that a built-in walks must cost steps.
% goal: p0([],A,B,C)
% query: p0([],A,B,C)
p0(A,B,f(A,f(B,E)),g(b)) :- f(b,b) =.. [E|F].
p0(A,B,f(E,f(F,f(H,I))),f(E,f(F,f(H,I)))) :- p1(B,E,F), C = A, p2(A,E,H,I).
p2(A,0,0,a) :- D = A.
p2(A,C,D,E) :- C > 0, B is C - 1, B = A, p2([2|A],B,D,E), B = C.
p2(A,B,2,b).
p1(A,A,C) :- A = 0, C = [A,A,2,A].
p1(B,C,D) :- B > 0, A is B - 1, p1(A,C,D), functor(c,E,F).

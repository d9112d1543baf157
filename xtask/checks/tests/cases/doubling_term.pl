% The accumulator doubles at each step.
% goal: grow(N,a,T)
% query: grow(s(s(0)),a,T)
grow(0,T,T).
grow(s(N),A,T) :- grow(N,f(A,A,A,A,A,A),T).

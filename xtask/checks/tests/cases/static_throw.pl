% A ball that is known is caught early; one that is not caught still leaves.
% goal: p(X,R)
% query: p(1,R)
% query: p(2,R)
p(_,R) :- catch((R = lost, throw(oops(1))), oops(N), R = caught(N)).
p(X,R) :- catch((Y = 1, X > 1, throw(Y)), Z, R = ball(Y,Z)).
p(_,R) :- catch(throw(other), oops(_), R = never).

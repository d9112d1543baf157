% A proof tree that does not match sends a conjunction to clause/2.
% goal: prove(gp(X,Z),T,3)
% query: prove(gp(X,Z),T,3)
% query: prove(gp(X,Z),(_:-(_:-_)),3)
% query: prove(gp(X,Z),(_:-(_:-(_:-_))),3)
prove(true,true,_) :- !.
prove((A,B),(P,Q),D) :- !, prove(A,P,D), prove(B,Q,D).
prove(H,(H:-P),D) :- D>0, E is D-1, clause(H,B), prove(B,P,E).
gp(X,Z) :- p(X,Y), p(Y,Z).
p(a,b). p(b,c).

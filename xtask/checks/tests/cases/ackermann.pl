% It ends, but not in any budget.
% goal: pick(W,R)
% query: pick(small,R)
pick(small,R) :- ack(2,3,R).
pick(large,R) :- ack(4,3,R).
ack(0,N,R) :- !, R is N+1.
ack(M,0,R) :- !, K is M-1, ack(K,1,R).
ack(M,N,R) :- K is M-1, J is N-1, ack(M,J,S), ack(K,S,R).

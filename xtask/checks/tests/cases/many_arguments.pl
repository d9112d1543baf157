% More unknowns in one memoised call than a predicate may have arguments.
% goal: p(N,R)
% query: p(2,R)
p(N,R) :- length(Vs,1100), fill(Vs,N), loop(N,Vs,R).
fill([],_).
fill([V|Vs],N) :- V is N+1, fill(Vs,N).
loop(0,Vs,R) :- sum_list(Vs,R).
loop(N,Vs,R) :- N > 0, M is N-1, loop(M,Vs,R).

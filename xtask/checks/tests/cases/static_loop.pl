% No analysis proves that this loop ends, but it does, after 111 rounds.
% goal: steps(27,S)
% query: steps(27,S)
% gone: mod is
steps(1,S) :- !, S = 0.
steps(N,S) :- ( N mod 2 =:= 0 -> M is N // 2 ; M is 3*N+1 ), steps(M,T), S is T+1.

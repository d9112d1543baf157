% The clean-up waits for a choice point that specialising would remove.
% goal: p(L,X)
% query: p([a,b],X)
p(L,D) :- call_cleanup(w(x,L),write(cleanup)), write(after), D=1.
w(M,L) :- M==x, v(L).
w(M,_) :- M==y.
v([]). v([_|T]) :- v(T).

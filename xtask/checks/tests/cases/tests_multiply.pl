% Each test gives the accumulator another shape: 2^20 of them.
% goal: above([1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20],X,[],R)
% query: above([1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20],17,[],R)
% gone: above
above([],_,R,R).
above([E|Es],X,A,R) :- ( E > X -> B = [E|A] ; B = A ), above(Es,X,B,R).

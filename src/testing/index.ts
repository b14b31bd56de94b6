export { assertNoLeaks } from './assert-no-leaks';

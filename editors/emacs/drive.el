;;; Run by `cargo xtask test-editors emacs', in a copy of editors/fixture.  -*- lexical-binding: t -*-

(package-initialize)
(require 'pleach-mode)

(defun drive-wait (what condition)
  (with-timeout (30 (error "Timed out waiting for %s" what))
    (while (not (funcall condition))
      (accept-process-output nil 0.05))))

(defun drive-go-to (text)
  (goto-char (point-min))
  (search-forward text)
  (goto-char (match-beginning 0)))

(find-file "contacts.pleach")
(font-lock-ensure)
(cl-assert (eq (get-text-property (point-min) 'face) 'font-lock-keyword-face))

;; Batch mode has no command loop and no idle timers, so do what they would.
(apply #'eglot (eglot--guess-contact))
(drive-wait "the server" #'eglot-current-server)
(flymake-start)
(drive-wait "a diagnostic" #'flymake-diagnostics)
(let ((found (car (flymake-diagnostics))))
  (cl-assert (equal (buffer-substring (flymake-diagnostic-beg found) (flymake-diagnostic-end found))
                    "nmae")))

(drive-go-to "callable")
(let (hover)
  (eglot-hover-eldoc-function (lambda (text &rest _) (setq hover text)))
  (drive-wait "the hover" (lambda () hover))
  (cl-assert (string-search "Any number" hover) nil "%s" hover))

(save-current-buffer (pleach-show-example))
(cl-assert (string-search "<tel" (with-current-buffer "*Pleach*" (buffer-string))))

(drive-go-to "tel]")
(xref-find-definitions (xref-backend-identifier-at-point 'eglot))
(cl-assert (equal (buffer-name) "contacts.dtd"))
(cl-assert (string-prefix-p "<!ELEMENT tel" (thing-at-point 'line)))

;; In a program, Pleach needs no Eglot.
(require 'pleach-program)
(find-file "phones.py")
(pleach-program-mode)
(remove-hook 'flymake-diagnostic-functions #'python-flymake t)
(flymake-start)
(drive-wait "a diagnostic in Python" #'flymake-diagnostics)
(drive-go-to "lsat")
(cl-assert (eq (flymake-diagnostic-beg (car (flymake-diagnostics))) (point)))
(pleach-program-fix)
(drive-go-to "last")
(cl-assert (string-search "last" (pleach-program--eldoc #'ignore)))
(cl-assert (member "first" (nth 2 (run-hook-with-args-until-success 'completion-at-point-functions))))
(xref-find-definitions (xref-backend-identifier-at-point (xref-find-backend)))
(cl-assert (string-prefix-p "<!ELEMENT last" (thing-at-point 'line)))
